import { resolve, sep } from 'node:path';
import { isPlainObject } from '../../runtime/core/values.js';
import type { Config } from '../../runtime/entries/config.js';
import { displayPath } from '../files.js';
import { messageOf, Problem } from '../problem.js';
import { validateConfig } from './validate.js';

function entryOf(given: unknown, at: number, folder: string): Config {
  const name = isPlainObject(given) ? given.name : undefined;
  if (typeof name !== 'string')
    throw new Problem(
      `In the config, entry ${at + 1} of the list must be an object with a name, such as { name: 'shop' }.`,
    );
  try {
    const config = validateConfig(given);
    // An unset variable must not lead to the database of DATABASE_URL.
    const url = Object.hasOwn(given as object, 'url') ? (config.url ?? '') : undefined;
    const { out = `src/db/${name}`, dir = `migrations/${name}` } = config;
    return { ...config, url, out: resolve(folder, out), dir: resolve(folder, dir) };
  } catch (error) {
    throw new Problem(messageOf(error).replace('In the config', () => `In the config of "${name}"`));
  }
}

function refuseShared(a: Config, b: Config): void {
  // Some file systems ignore case.
  const same = (key: 'name' | 'out' | 'dir'): boolean => a[key]?.toLowerCase() === b[key]?.toLowerCase();
  const both = `In the config, "${a.name}" and "${b.name}"`;
  if (same('name')) throw new Problem(`In the config, two entries have the name "${b.name}". Rename one.`);
  if (`${b.out}${sep}`.toLowerCase().startsWith(`${a.out}${sep}tables${sep}`.toLowerCase())) {
    throw new Problem(
      `In the config, the output folder of "${b.name}", ${displayPath(b.out ?? '')}, is where "${a.name}" writes its tables. Give "${b.name}" another "out".`,
    );
  }
  if (same('out'))
    throw new Problem(`${both} have the same output folder, ${displayPath(b.out ?? '')}. Give each its own "out".`);
  if (same('dir')) {
    throw new Problem(
      `${both} have the same migrations folder, ${displayPath(b.dir ?? '')}. Give each its own "dir". To migrate a copy of a database, pass --name and --url.`,
    );
  }
  if (a.url === undefined && b.url === undefined && ![a, b].some(({ offline, connect }) => offline || connect))
    throw new Problem(`${both} would both read DATABASE_URL. Give each a "url".`);
}

/** Checks a config that is a list, and gives its entries with their folders, which start at `folder`. */
export function entriesOfList(list: readonly unknown[], folder: string): Config[] {
  if (list.length === 0) throw new Problem(`The config is an empty list. Add an entry, such as { name: 'shop' }.`);
  const entries = Array.from(list, (given, at) => entryOf(given, at, folder));
  for (const a of entries) for (const b of entries) if (a !== b) refuseShared(a, b);
  return entries;
}
