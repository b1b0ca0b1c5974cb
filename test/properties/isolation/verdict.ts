// Compares what a program does for a tenant with what it does on a copy of that tenant's rows.

import { ForeignKeyViolationError, InvalidQueryError, UniqueViolationError } from 'tablewright';
import type { Program } from './programs.js';
import { isOwn, rows, tables } from './schema.js';
import { type Outcome, outcomeOf, runAsNeighbour, type Stored, type World, type Worlds } from './worlds.js';

export interface Verdict {
  /** How the scoped `db` went wrong, if it did. */
  readonly fault: string | undefined;
  readonly scoped: Outcome;
}

/** Text that is the same for the same data, with its lists in any order. */
function textOf(data: unknown): string {
  if (data instanceof Map) return textOf([...data]);
  if (Array.isArray(data)) return `[${data.map(textOf).sort()}]`;
  if (typeof data !== 'object' || data === null || data instanceof Date) return `${typeof data} ${data}`;
  return `{${Object.entries(data).map(([name, value]) => `${name}: ${textOf(value)}`)}}`;
}

/** The rows of the first list that the second lacks. */
function minus(
  some: readonly Stored[],
  others: readonly Stored[],
  text: (row: Stored) => string = JSON.stringify,
): Stored[] {
  const left = new Map<string, number>();
  for (const row of others) left.set(text(row), (left.get(text(row)) ?? 0) + 1);
  return some.filter((row) => {
    const count = left.get(text(row)) ?? 0;
    left.set(text(row), count - 1);
    return count <= 0;
  });
}

const keyOf = (row: Stored): string => [row.table, ...tables[row.table].key.map((part) => row[part])].join();
const identityOf = (row: Stored): string => (row.table === 'logs' ? `logs,${row.id}` : keyOf(row));

/** The parents that the copy has come to point at, and does not have. */
function missingParents(copy: World, { after }: Outcome): [table: string, id: number][] {
  const present = new Set([...copy.before, ...after].map(keyOf));
  return minus(after, copy.before).flatMap((row) => {
    const old = copy.before.find((other) => keyOf(other) === keyOf(row));
    return Object.entries(tables[row.table].parents ?? {}).flatMap(([column, table]): [string, number][] => {
      const meant = row[column] !== null && (row.table !== 'flags' || row.kind === 1);
      return meant && row[column] !== old?.[column] && !present.has(`${table},${row[column]}`)
        ? [[table, row[column]]]
        : [];
    });
  });
}

function otherEnding(scoped: Outcome, plain: Outcome): string | undefined {
  if (scoped.error?.name !== plain.error?.name)
    return `It ended with ${scoped.error ?? 'no error'}, and the copy with ${plain.error ?? 'none'}`;
  const [given, wanted] = [textOf(scoped.result), textOf(plain.result)];
  return given === wanted ? undefined : `It gave ${given}\nand the copy ${wanted}`;
}

function faultOfWrite(
  program: Program,
  whole: World,
  copy: World,
  scoped: Outcome,
  plain: Outcome,
): string | undefined {
  const { error } = scoped;
  const unseen = minus(whole.before, copy.before);
  const touched = minus(unseen, scoped.after);
  if (touched.some((row) => !isOwn(row.table, row))) return `Another tenant's rows changed: ${JSON.stringify(touched)}`;
  if (error && minus(scoped.after, whole.before).length + minus(whole.before, scoped.after).length > 0)
    return `It failed, and left changes behind: ${error}`;

  // What the rules must or may refuse, and the copy cannot.
  const missing = missingParents(copy, plain);
  const outside = missing.some(([table, id]) => !rows[table].some((row) => row.id === id && isOwn(table, row)));
  const taken = new Set(unseen.filter(({ table }) => table !== 'logs').map(keyOf));
  const collides = plain.after.some((row) => taken.has(keyOf(row)));
  if (error instanceof InvalidQueryError && program.forbidden && /stores the scope/.test(error.message))
    return undefined;
  if (error instanceof ForeignKeyViolationError && (missing.length > 0 || program.strays)) return undefined;
  if (error instanceof UniqueViolationError && (collides || plain.error)) return undefined;
  if (!error && program.forbidden && !plain.error) return 'It gave a row to another tenant.';
  if (!error && collides) return program.yields ? undefined : 'It wrote over a row that it cannot see.';
  if (!error && outside) return `It points outside the scope, at ${missing.join(' and ')}.`;

  const ending = otherEnding(scoped, plain);
  if (ending) return ending;
  if (touched.length > 0) return `Deleted rows changed: ${JSON.stringify(touched)}`;
  const own = minus(scoped.after, unseen);
  const shown = program.seesDeleted ? own : own.filter(({ mark }) => mark === 0);
  const differences = [minus(shown, plain.after), minus(plain.after, shown)];
  if (differences.flat().length > 0) return `It and the copy left other rows: ${JSON.stringify(differences)}`;
  const lost = minus(copy.before, own, identityOf).filter(({ table }) => tables[table].mark);
  return lost.length > 0 && !program.hardDeletes ? `Rows were deleted, not marked: ${JSON.stringify(lost)}` : undefined;
}

export async function verdictOn(program: Program, { whole, live, own }: Worlds): Promise<Verdict> {
  const copy = program.seesDeleted ? own : live;
  if (program.shared) await runAsNeighbour(program, whole);
  const scoped = await outcomeOf(program, whole);
  const plain = await outcomeOf(program, copy);
  return {
    scoped,
    fault: program.writes ? faultOfWrite(program, whole, copy, scoped, plain) : otherEnding(scoped, plain),
  };
}
