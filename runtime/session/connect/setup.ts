import type { dialectInZone, loadZonesOf } from '../../compile/zoned-dialects.js';
import { Extra } from '../../core/extra.js';
import { isPlainObject, kindOf } from '../../core/values.js';
import type { ConnectOptions } from './options.js';
import { badConfig } from './url-parameters.js';

/** A setting's name, in lower case and safe to print, and its value. */
export type SessionSetting = readonly [name: string, value: string];

/** What each connection of a `db` is to have: its `timeZone` and its `sessionSettings`. */
export interface SessionSetup {
  /** An IANA name or `+05:30`, which is safe to print. Undefined for UTC. */
  readonly zone: string | undefined;
  readonly settings: readonly SessionSetting[];
}

/** The settings that an engine refuses, each with what to do instead. */
export type FixedSettings = readonly (readonly [names: RegExp, repair?: string])[];

export function refuseSetting(name: string, reason: string): never {
  return badConfig(`"${name}" in sessionSettings ${reason}.`);
}

export function checkSettings(setup: SessionSetup | undefined, fixed: FixedSettings): void {
  for (const [name] of setup?.settings ?? []) {
    const found = fixed.find(([names]) => names.test(name));
    if (found) refuseSetting(name, `cannot be set. ${found[1] ?? 'Tablewright relies on its value; remove it'}`);
  }
}

function checkedZone(given: string): string | undefined {
  const [, hours, minutes = '00'] = /^([+-](?:0\d|1[0-4]))(?::?([0-5]\d))?$/.exec(given) ?? [];
  if (hours) return +hours || +minutes ? `${hours}:${minutes}` : undefined;
  try {
    const { timeZone } = new Intl.DateTimeFormat('en', { timeZone: given }).resolvedOptions();
    if (timeZone === 'UTC') return undefined;
    // Intl and the servers take an abbreviation for different zones, and Intl may answer with a name that is out of use.
    if (/^[a-z][\w/+-]{3,}$/i.test(given)) return timeZone.toLowerCase() === given.toLowerCase() ? timeZone : given;
  } catch {}
  return badConfig(`"${given}" is not a time zone. Pass a name such as 'Europe/Paris', or an offset such as '+05:30'.`);
}

export function readSetup({ timeZone, sessionSettings = {} }: ConnectOptions): SessionSetup | undefined {
  if (!isPlainObject(sessionSettings)) badConfig('The connection option "sessionSettings" must be an object.');
  const settings = Object.entries(sessionSettings).map(([name, value]): SessionSetting => {
    if (!/^@?[a-z_]\w*(\.[a-z_]\w*)*$/i.test(name)) refuseSetting(name, 'is not the name of a setting');
    const fits = /^(string|bigint|boolean)$/.test(typeof value) || Number.isFinite(value);
    if (!fits || `${value}`.includes('\0'))
      refuseSetting(name, `takes a string without U+0000, a number or a boolean, not ${kindOf(value)}`);
    return [name.toLowerCase(), String(value)];
  });
  const zone = timeZone === undefined ? undefined : checkedZone(String(timeZone));
  return zone || settings.length > 0 ? { zone, settings } : undefined;
}

export const setupCode = new Extra<{
  readonly read: typeof readSetup;
  readonly loadZonesOf: typeof loadZonesOf;
  readonly dialectInZone: typeof dialectInZone;
}>('"timeZone" and "sessionSettings"');

/** Undefined if the options ask for nothing. */
export function setupOf(options: ConnectOptions): SessionSetup | undefined {
  const asks = options.timeZone !== undefined || options.sessionSettings !== undefined;
  return asks ? setupCode.need().read(options) : undefined;
}
