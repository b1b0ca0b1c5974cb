import { zoneNamed } from '../../codecs/zone.js';
import type { SessionSetup } from '../../session/connect/setup.js';
import { badConfig } from '../../session/connect/url-parameters.js';
import { mysqlCodecs } from './codecs.js';
import type { AskServer } from './settings.js';

const unknownZone = 1298;

/** A variable that holds a number refuses its text. */
const constant = (value: string): string =>
  /^(?:-?(?:0|[1-9]\d*)(?:\.\d+)?|true|false)$/.test(value) ? value : mysqlCodecs.literal(value);

/** Gives a session its `timeZone` and its `sessionSettings`, and notes in `found` what they replace. */
export async function applySetup(
  query: AskServer,
  { zone, settings }: SessionSetup,
  found: Map<string, unknown> | undefined,
): Promise<void> {
  const names = [...(zone ? ['time_zone'] : []), ...settings.map(([name]) => name)];
  const variable = (name: string): string => (name.startsWith('@') ? name : `@@SESSION.${name}`);
  const [before = []] = found ? await query(`SELECT ${names.map(variable)}`) : [];
  const note = (name: string): unknown => {
    const value = before[names.indexOf(name)];
    // The greatest integers arrive as text.
    return found?.set(name, typeof value === 'string' && /^\d{16,}$/.test(value) ? BigInt(value) : value);
  };
  if (zone) {
    try {
      await query(`SET time_zone = '${zone}'`);
    } catch (cause) {
      if ((cause as { errno?: number }).errno !== unknownZone) throw cause;
      const { steady } = zoneNamed(zone);
      if (!steady || steady === zone) {
        const repair = steady
          ? 'Use a smaller offset'
          : 'Load its time zone tables with mysql_tzinfo_to_sql, or use an offset';
        badConfig(`The server does not know the time zone "${zone}". ${repair}.`, cause);
      }
      await query(`SET time_zone = '${steady}'`);
    }
    note('time_zone');
  }
  if (settings.length === 0) return;
  await query(`SET ${settings.map(([name, value]) => `${variable(name)} = ${constant(value)}`).join(', ')}`);
  for (const [name] of settings) note(name);
}
