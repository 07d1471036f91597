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
  let owner = prototype;
  while (!Object.hasOwn(owner, name)) owner = Object.getPrototypeOf(owner);
  const descriptor = Object.getOwnPropertyDescriptor(owner, name) as PropertyDescriptor;
  const kind = (descriptor.value ? 'value' : accessor) as 'value';
  const native = descriptor[kind];
  descriptor[kind] = function (this: Target, ...given: string[]) {
    return around(this, (...others) => native.apply(this, others.length ? others : given), ...given);
  };
  Object.defineProperty(prototype, name, descriptor);
}
