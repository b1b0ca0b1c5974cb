/** The snake_case twin of a method's name. */
export function twinName(name: string): string {
  return name.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);
}

/**
 * Gives each public camelCase method of the classes a snake_case twin that forwards to it, so an override reaches both.
 * Names that start with `_` are internal. `abstract` lists methods that only subclasses define.
 * The build adds the same twins to the declarations of every class and interface that is tagged `@twins`.
 */
export function addTwins(owner: { readonly prototype: object }, abstract: readonly string[] = []): void {
  const { prototype } = owner;
  for (const name of [...Object.getOwnPropertyNames(prototype), ...abstract]) {
    const twin = twinName(name);
    if (twin === name || name.startsWith('_') || Object.getOwnPropertyDescriptor(prototype, name)?.get) continue;
    Object.defineProperty(prototype, twin, {
      configurable: true,
      writable: true,
      value(this: Record<string, (...args: unknown[]) => unknown>, ...args: unknown[]): unknown {
        return this[name]?.(...args);
      },
    });
  }
}
