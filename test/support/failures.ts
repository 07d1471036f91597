// Makes a failed comparison show the size and hash of binary data in place of its bytes.
import { createHash } from 'node:crypto';
import { chai, expect } from 'vitest';

/** Up to this length, the bytes themselves say more than their hash. */
const MAX_SHOWN_BYTES = 64;

/** A project's snapshot holds each file as a string. Every image format has a zero byte, and text has none. */
const isBinary = (value) => value instanceof Uint8Array || (typeof value === 'string' && value.includes('\0'));

function abbreviate(value, ancestors = []) {
  if (isBinary(value) && value.length > MAX_SHOWN_BYTES)
    return `<${value.length} bytes, SHA-256 ${createHash('sha256').update(value).digest('hex').slice(0, 12)}>`;
  if (ancestors.includes(value)) return value;
  const inner = (item) => abbreviate(item, [...ancestors, value]);
  if (Array.isArray(value)) return value.map(inner);
  if (value?.constructor !== Object) return value;
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, inner(item)]));
}

// Most matchers fail through this method of Chai's.
const { assert } = chai.Assertion.prototype;
chai.Assertion.prototype.assert = function (...args) {
  try {
    assert.apply(this, args);
  } catch (error) {
    throw Object.assign(error, { actual: abbreviate(error.actual), expected: abbreviate(error.expected) });
  }
};

// Vitest would compare two buffers in JavaScript, one byte at a time.
expect.addEqualityTesters([(a, b) => (Buffer.isBuffer(a) && Buffer.isBuffer(b) ? a.equals(b) : undefined)]);
