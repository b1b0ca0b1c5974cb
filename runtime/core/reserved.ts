import { twinName } from './twins.js';

const names = `afterCommit batch begin beginTest call close commit constructor deleteFrom detached driver escape from
  insertInto listen mergeInto ping raw rollback routines schema scope select serverInfo table then transaction update
  use with withRecursive withSchema __proto__`.split(/\s+/);

/** Tables with these names have no shorthand on `db`. The list is published, and must never grow. */
export const reservedNames: ReadonlySet<string> = new Set([...names, ...names.map(twinName)]);
