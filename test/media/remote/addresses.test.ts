// These tests only classify strings. They send nothing to any address.
import { expect, test } from 'vitest';
import { AllowList } from '../../../src/config/allow-list.js';
import { parseDuration } from '../../../src/config/duration.js';
import { isAllowedAddress } from '../../../src/media/remote/addresses.js';
import { createProject } from '../../support/project.js';

const isAllowed = (address, entries = []) =>
  isAllowedAddress(address, new URL('https://cms.example.com/'), new AllowList(entries));

test('only global addresses are public, in any notation', () => {
  const notPublic =
    `0.0.0.0 10.1.2.3 100.64.0.1 127.8.8.8 169.254.1.1 172.31.0.1 192.168.0.1 198.18.0.1 224.0.0.1 255.255.255.255
    :: ::1 ::ffff:10.0.0.1 ::ffff:7f00:1 ::7f00:1 64:ff9b::a00:1 2002:a00:1:: fc00::1 fe80::1%eth0 fec0::1 ff02::1`.split(
      /\s+/,
    );
  expect(
    notPublic.filter((address) => isAllowed(address)),
    'private addresses that are allowed',
  ).toEqual([]);
  const global = ['93.184.216.34', '172.32.0.1', '2606:2800::1', '::ffff:93.184.216.34', '64:ff9b::5db8:d822'];
  expect(
    global.filter((address) => !isAllowed(address)),
    'public addresses that are refused',
  ).toEqual([]);
});

test('a private address is allowed where the list names it, or names localhost, on that port', () => {
  const cases = [
    ['10.0.0.5', '10.0.0.5', true],
    ['::ffff:10.0.0.5', 'https://10.0.0.5/media/', true],
    ['10.0.0.6', '10.0.0.5', false],
    ['10.0.0.5', '10.0.0.5:8080', false],
    ['::1', 'localhost', true],
    ['::1', '[::1]', true],
    ['127.0.0.1', '*.localhost', false],
    ['10.0.0.5', 'localhost', false],
  ];
  for (const [address, entry, expected] of cases)
    expect(isAllowed(address, [entry]), `${address} with ${entry}`).toBe(expected);
});

test('an entry covers its own host, subdomains or prefix, and nothing that only looks like them', () => {
  const list = new AllowList([
    'CMS.example.com',
    '*.cdn.example',
    'files.example:8443',
    'https://shared.example/ours/',
    'https://whole.example',
  ]);
  const covered = [
    'http://cms.example.com:81/a',
    'https://a.b.cdn.example/',
    'https://files.example:8443/',
    'https://u:p@shared.example/ours/a?b',
    'https://whole.example/a',
  ];
  const others =
    `https://cms.example.com.other.example/ https://cms.example.com@other.example/ https://xcdn.example/ https://cdn.example/
    https://files.example/ http://shared.example/ours/a https://shared.example/ours/../theirs https://shared.example/ours/%2e%2e%2ftheirs
    https://whole.example.other.example/ ftp://cms.example.com/`.split(/\s+/);
  expect(
    covered.filter((url) => !list.covers(new URL(url))),
    'not covered',
  ).toEqual([]);
  expect(
    others.filter((url) => list.covers(new URL(url))),
    'wrongly covered',
  ).toEqual([]);
});

test('a duration is seconds or text, and a wrong remote option names its fix', async () => {
  expect([90, '90', '1.5 Minutes', '2h', '1 day', '2 weeks'].map(parseDuration)).toEqual([
    90, 90, 90, 7200, 86_400, 1_209_600,
  ]);
  const wrong = [
    [{ minAge: 'soon' }, "'1 day'"],
    [{ allow: ['example.com/media'] }, 'URL prefix'],
    [{ allow: ['*'] }, 'Use a host'],
    [{ timeout: 0 }, 'seconds'],
  ];
  for (const [remote, fix] of wrong)
    await expect(createProject({}, { remote }).rewrite(), JSON.stringify(remote)).rejects.toMatchObject({
      code: 'config-invalid',
      message: expect.stringContaining(fix),
    });
});
