const descriptorOf = (owner: object, name: string): PropertyDescriptor =>
  Object.getOwnPropertyDescriptor(owner, name) || descriptorOf(Object.getPrototypeOf(owner), name);

/**
 * Runs `around` in place of a setter or a method, for the objects of one prototype only. `native` calls what was there
 * before, with the same arguments unless it is given others.
 */
export function wrap<Target extends object>(
  prototype: Target,
  name: string,
  around: (target: Target, native: (...others: unknown[]) => unknown, ...given: string[]) => unknown,
  accessor = 'set',
): void {
  const descriptor = descriptorOf(prototype, name);
  const kind = (descriptor.value ? 'value' : accessor) as 'value';
  const native = descriptor[kind];
  descriptor[kind] = function (this: Target, ...given: string[]) {
    return around(this, (...others) => native.apply(this, others.length ? others : given), ...given);
  };
  Object.defineProperty(prototype, name, descriptor);
}
