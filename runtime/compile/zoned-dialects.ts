// What is printed is remembered by dialect, so each time zone has a dialect of its own. Their code is loaded by `connect`.

import { InvalidQueryError } from '../core/errors.js';
import { Extra } from '../core/extra.js';
import { isDate } from '../core/values.js';
import type { Dialect } from './dialect.js';
import type { Syntax } from './syntax.js';

export type InZone = (dialect: Dialect, zone: string) => Dialect;

export type ZoneCode = Extra<() => Promise<InZone>>;

/** The place of one engine's code for time zones. */
export const zoneCode = (): ZoneCode => new Extra('"timeZone"');

const loaded = new Map<Syntax['zones'], InZone>();

/** Undefined if the code is there already. */
export function loadZonesOf(dialect: Dialect): Promise<unknown> | undefined {
  const { zones } = dialect._syntax;
  const load = loaded.has(zones) ? undefined : zones?.need();
  return load?.().then((inZone) => loaded.set(zones, inZone));
}

function tooEarly(): never {
  throw new InvalidQueryError(
    'The code for "timeZone" is still loading. Await db.ping() before you print a timestamp.',
  );
}

/** Every call that runs waits for the code. Until then, the dialect prints only what no zone changes. */
export function dialectInZone(dialect: Dialect, zone: string): Dialect {
  const usual = dialect._syntax;
  const inZone = loaded.get(usual.zones);
  if (inZone) return inZone(dialect, zone);
  const { of, literal } = usual.codecs;
  const local = (value: unknown): unknown => ([value].flat(6).some((one) => isDate(one)) ? tooEarly() : value);
  const codecs: Syntax['codecs'] = {
    of: (type) => (type.type === 'timestamp' ? tooEarly() : of(type)),
    literal: (value, anywhere) => literal(local(value), anywhere),
    local,
  };
  const dated = Object.keys(usual.functions).filter((name) =>
    /^(now$|date|extract|tryCast|fromUnix|microseconds)/.test(name),
  );
  const functions = { ...usual.functions, ...Object.fromEntries(dated.map((name) => [name, tooEarly])) };
  return Object.assign(Object.create(dialect), { _syntax: { ...usual, codecs, functions } });
}
