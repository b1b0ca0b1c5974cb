import type { Node, Type } from 'ts-morph';

/** Says where a value departs from a type; undefined if it does not. */
type Check = (value: unknown) => string | undefined;

function kindOf(value: unknown): string {
  return value === null ? 'null' : typeof value === 'object' ? Object.prototype.toString.call(value) : typeof value;
}

function firstFault(
  entries: Iterable<[unknown, unknown]>,
  checkOf: (key: unknown) => Check | undefined,
): string | undefined {
  for (const [key, item] of entries) {
    const check = checkOf(key);
    const fault = check ? check(item) : ' is not declared';
    if (fault) return `.${key}${fault}`;
  }
  return undefined;
}

/** Turns the compiler's types into checks of values. `any` and `unknown` promise nothing, and so fit nothing. */
export function checkerAt(place: Node): (type: Type) => Check {
  const known = new Map<unknown, Check>();

  function objectCheck(type: Type): Check {
    const index = type.getStringIndexType();
    const properties = new Map(
      type
        .getProperties()
        .map((property) => [property.getName(), property.getTypeAtLocation(place)] as const)
        .filter(([, own]) => own.getCallSignatures().length === 0)
        .map(([name, own]) => [name as unknown, checkOf(own)]),
    );
    return (value) => {
      if (kindOf(value) !== '[object Object]') return ` is ${kindOf(value)}, not an object`;
      const missing = [...properties.keys()].find((name) => !Object.hasOwn(value as object, name as string));
      if (missing !== undefined) return `.${missing} is missing`;
      return firstFault(Object.entries(value as object), (key) => properties.get(key) ?? (index && checkOf(index)));
    };
  }

  function build(type: Type): Check {
    const when =
      (fits: (value: unknown) => boolean): Check =>
      (value) =>
        fits(value) ? undefined : ` is ${kindOf(value)}, not ${type.getText()}`;
    const name = type.getSymbol()?.getName();
    if (type.isUnion()) {
      const members = type.getUnionTypes().map(checkOf);
      return when((value) => members.some((check) => !check(value)));
    }
    if (type.isNull()) return when((value) => value === null);
    if (type.isBooleanLiteral()) return when((value) => value === (type.getText() === 'true'));
    if (type.isLiteral()) return when((value) => value === type.getLiteralValue());
    if (type.isString() || type.isNumber() || type.isBigInt()) {
      const primitive = type.getText();
      return when((value) => typeof value === primitive);
    }
    if (name === 'Date') return when((value) => value instanceof Date && !Number.isNaN(value.getTime()));
    if (name === 'Uint8Array') return when((value) => value instanceof Uint8Array);
    if (type.isArray()) {
      const item = checkOf(type.getArrayElementTypeOrThrow());
      return (value) =>
        Array.isArray(value) ? firstFault(value.entries(), () => item) : ` is ${kindOf(value)}, not a list`;
    }
    return type.isObject() || type.isIntersection() ? objectCheck(type) : when(() => false);
  }

  function checkOf(type: Type): Check {
    let check = known.get(type.compilerType);
    if (!check) {
      // Built on first use, since JSON's type holds itself.
      let built: Check | undefined;
      check = (value) => {
        built ??= build(type);
        return built(value);
      };
      known.set(type.compilerType, check);
    }
    return check;
  }
  return checkOf;
}
