// A rename is run in the scratch database, and the schema is read again. So the engine itself rewrites the indexes,
// views and checks that use the name, and the comparison need not know of renames.
import { Problem } from '../problem.js';
import { compareSchemas, followsParent } from './compare.js';
import type { DiffEngine } from './engine.js';
import { type Hazard, renameHazard } from './hazards.js';
import type { Inventory, SchemaObject } from './objects.js';
import { planOfSql } from './plan.js';
import type { Scratch } from './scratch.js';
import { sectionText } from './sql.js';

/** Says whether a dropped object has become an added one. `formerName` is its name before its table was renamed. */
export type RenameJudge = (
  dropped: SchemaObject,
  added: SchemaObject,
  formerName: string,
) => boolean | Promise<boolean>;

export interface SettledRenames {
  /** The first schema, with the new names. */
  readonly start: Inventory;
  readonly up: readonly string[];
  readonly down: readonly string[];
  readonly hazards: readonly Hazard[];
}

type Pair = readonly [dropped: SchemaObject, added: SchemaObject];

export const withoutRenames = (start: Inventory): SettledRenames => ({ start, up: [], down: [], hazards: [] });

function sqlFor(engine: DiffEngine, [old, now]: Pair): string | string[] | undefined {
  return old.schema === now.schema ? engine.rename(old, now) : engine.move?.(old, now);
}

/** What could be a rename, among the objects with a parent or among those without. Moves to another schema come last. */
export function renameCandidates(engine: DiffEngine, from: Inventory, to: Inventory, nested: boolean): Pair[] {
  const diff = compareSchemas(from.objects, to.objects);
  const own = diff.differences.filter((difference) => !followsParent(difference, diff));
  const added = own.flatMap(({ action, after }) => (action === 'add' ? after : []));
  const pairs = own.flatMap(({ action, before }) => {
    if (action !== 'drop' || (before.parent !== undefined) !== nested) return [];
    const alike = added.filter(({ kind, parent }) => kind === before.kind && parent === before.parent);
    return alike.map((other): Pair => [before, other]).filter((pair) => sqlFor(engine, pair) !== undefined);
  });
  const moves = ([old, now]: Pair): number => Number(old.schema !== now.schema);
  return pairs.sort((a, b) => moves(a) - moves(b));
}

/** The statements that create the schemas which objects move to, and those that drop them again. */
function newSchemas(engine: DiffEngine, from: Inventory, to: Inventory, pairs: readonly Pair[]): [string[], string[]] {
  const schemas = to.objects.filter(
    ({ id, kind, ownName }) =>
      kind === 'schema' &&
      pairs.some(([, now]) => now.schema === ownName) &&
      !from.objects.some((old) => old.id === id),
  );
  const between = (before: SchemaObject[], after: SchemaObject[]): string[] =>
    schemas.length > 0 ? engine.plan(compareSchemas(before, after), {}).statements.map(({ sql }) => sql) : [];
  return [between([], schemas), between(schemas, [])];
}

/** The scratch database holds `from` before and afterwards. `prepare` is called once there is something to rename. */
export async function findRenames(
  engine: DiffEngine,
  from: Inventory,
  to: Inventory,
  judge: RenameJudge,
  prepare: () => Promise<Scratch>,
): Promise<SettledRenames> {
  const pairs: Pair[] = [];
  const sqlOf = (list: readonly Pair[]): string[] => list.flatMap((pair) => sqlFor(engine, pair) ?? []);
  let scratch: Scratch | undefined;
  const run = (statements: readonly string[]): Promise<void> | undefined =>
    scratch?.apply(sectionText(planOfSql(statements), engine), 'a rename');
  let start = from;
  for (const nested of [false, true]) {
    const done = pairs.length;
    for (const [dropped, added] of renameCandidates(engine, start, to, nested)) {
      if (pairs.some(([old, now]) => old === dropped || now === added)) continue;
      const [oldTable, newTable] = pairs.find(([, now]) => now.id === dropped.parent) ?? [];
      const formerName = oldTable && newTable ? oldTable.name + dropped.name.slice(newTable.name.length) : dropped.name;
      if (await judge(dropped, added, formerName)) pairs.push([dropped, added]);
    }
    if (pairs.length === done) continue;
    scratch ??= await prepare();
    const found = pairs.slice(done);
    await run([...newSchemas(engine, from, to, found)[0], ...sqlOf(found)]);
    start = await scratch.read();
  }
  const [create, drop] = newSchemas(engine, from, to, pairs);
  const down = [...sqlOf(pairs.map(([old, now]): Pair => [now, old]).reverse()), ...drop];
  await run(down);
  return { start, up: [...create, ...sqlOf(pairs)], down, hazards: pairs.map(([old, now]) => renameHazard(old, now)) };
}

const fullNames = ({ name, schema, ownName }: SchemaObject): string[] =>
  schema === undefined ? [name] : [name, `${schema}.${ownName}`];
const newNames = (dropped: SchemaObject, added: SchemaObject): string[] =>
  dropped.schema === added.schema ? [added.ownName, ...fullNames(added)] : fullNames(added);

/** The values of `--rename`. */
export class RenameFlags {
  readonly #unused: Set<string>;

  constructor(flags: readonly string[]) {
    const malformed = flags.find((flag) => !/^.+=.+$/s.test(flag));
    if (malformed !== undefined)
      throw new Problem(`--rename ${malformed} needs both names, as in users=people or users.nick=handle.`, 2);
    this.#unused = new Set(flags);
  }

  /** Whether a flag asks for this rename. */
  take(dropped: SchemaObject, added: SchemaObject, formerName: string): boolean {
    const spellings = [...fullNames(dropped), formerName].flatMap((old) =>
      newNames(dropped, added).map((now) => `${old}=${now}`),
    );
    return spellings.some((flag) => this.#unused.delete(flag));
  }

  /** Whether a flag that is still to be matched speaks of one of the two. */
  mentions(dropped: SchemaObject, added: SchemaObject, formerName: string): boolean {
    return [...this.#unused].some(
      (flag) =>
        [...fullNames(dropped), formerName].some((old) => flag.startsWith(`${old}=`)) ||
        newNames(dropped, added).some((now) => flag.endsWith(`=${now}`)),
    );
  }

  refuseUnused(): void {
    const [flag] = this.#unused;
    if (flag === undefined) return;
    throw new Problem(
      `--rename ${flag} matches no difference. The first name must be a table or column that is gone, and the second a new one, as in users.nick=handle.`,
      2,
    );
  }
}
