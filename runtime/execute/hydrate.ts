import type { Dialect } from '../compile/dialect.js';
import { Misfit } from '../core/codec.js';
import type { ColumnType } from '../core/definition.js';
import { DecodeError } from '../core/errors.js';
import { setOwn } from '../core/values.js';
import type { RawResult } from '../session/session.js';
import type { Output, Projection, StatementNode } from '../tree/nodes.js';
import { isPromised } from '../tree/nullability.js';
import { duplicateOutput, hasStar, tableOf } from '../tree/sources.js';
import { HIDDEN, projectionOf } from '../tree/statements.js';
import type { FetchPlan } from './fetch-plan.js';

/** How one value of a row is read. */
interface Cell {
  readonly index: number;
  readonly name: string;
  readonly label: string;
  readonly decode: ((raw: unknown) => unknown) | undefined;
  /** Its type says that it is never null. */
  readonly required: boolean;
}

interface Layout {
  readonly cells: readonly Cell[];
  /** Those that a table's row assigner does not cover. */
  readonly extras: readonly Cell[];
  /** A name would reach the prototype if it were assigned. */
  readonly delicate: boolean;
}

/** From this many properties on, V8 turns an object that is filled in a loop into a slow dictionary, unless primed. */
const WIDE = 16;

function cellOf(dialect: Dialect, index: number, name: string, type: ColumnType | undefined, output?: Output): Cell {
  const label = output?.node.kind === 'column' ? output.node.label : name;
  const decode = output?.undecoded ? undefined : type && dialect._codecs.of(type).decode;
  return { index, name, label, decode, required: false };
}

/** Outputs whose names or types only the result's metadata tells. */
function describedCells(chosen: Projection, dialect: Dialect, result: RawResult): Cell[] {
  const { outputs } = chosen;
  const fields = [...result.fields().entries()].filter(([, field]) => !field.name.startsWith(HIDDEN));
  const isStar = ({ node }: Output): boolean => node.kind === 'star';
  const [before, last] = hasStar(chosen)
    ? [outputs.findIndex(isStar), outputs.findLastIndex(isStar)]
    : [outputs.length, 0];
  const names = new Set<string>();
  return fields.map(([index, field], position) => {
    const fromEnd = outputs.length - (fields.length - position);
    const output = position < before ? outputs[position] : fromEnd > last ? outputs[fromEnd] : undefined;
    const name = output?.name || field.name;
    if (names.has(name)) throw duplicateOutput(name);
    names.add(name);
    return cellOf(dialect, index, name, output?.node.type ?? field.type, output);
  });
}

function layoutOf(chosen: Projection, dialect: Dialect, result: RawResult): Layout {
  if (chosen.reader?.owner === dialect) return chosen.reader.value as Layout;
  const known = chosen.outputs.every(({ name, node }) => name && node.type);
  const own = chosen.table ? Object.values(chosen.table.definition.columns).filter(({ hidden }) => !hidden) : [];
  const cells = known
    ? chosen.outputs.map((output, index) => cellOf(dialect, index, output.name, output.node.type, output))
    : describedCells(chosen, dialect, result);
  for (const [index, { nullable }] of own.entries()) cells[index] = { ...(cells[index] as Cell), required: !nullable };
  if (cells.length >= WIDE) {
    const primer = {};
    for (const { name } of cells) setOwn(primer, name, null);
  }
  const layout = { cells, extras: cells.slice(own.length), delicate: cells.some(({ name }) => name === '__proto__') };
  if (known) chosen.reader = { owner: dialect, value: layout };
  return layout;
}

function decodeRows(rows: readonly unknown[][], cells: readonly Cell[]): void {
  let cell: Cell | undefined;
  try {
    for (const row of rows) {
      for (let at = 0; at < cells.length; at++) {
        cell = cells[at] as Cell;
        const raw = row[cell.index];
        if (raw === null) {
          if (cell.required)
            throw new Misfit(
              'is null, which its type does not allow; run "tablewright generate", or set { nullable: true } under "columns" in the config',
            );
        } else if (cell.decode !== undefined) row[cell.index] = cell.decode(raw);
      }
    }
  } catch (error) {
    throw error instanceof Misfit ? new DecodeError(`${cell?.label} ${error.message}.`, { cause: error.cause }) : error;
  }
}

/** Refuses a null that a cast or a date function gave where the type has none. */
export function checkPromised({ rows }: RawResult, statement: StatementNode): void {
  const chosen = projectionOf(statement);
  const isWholeRow = statement.kind === 'select' && !statement.projection && tableOf(statement.from);
  if (rows.length === 0 || isWholeRow || hasStar(chosen)) return;
  const { outputs } = chosen;
  for (let at = 0; at < outputs.length; at++) {
    const { name, node } = outputs[at] as Output;
    if (node.kind === 'column' && node.definition) continue;
    if (!name.startsWith(HIDDEN) && rows.some((row) => row[at] === null) && isPromised(node, statement)) {
      throw new DecodeError(
        `"${name}" is null, which its type does not allow: a cast or date function got an invalid value, or a distance got an empty geometry. Use e.tryCast(), or for zero dates, set zeroDates: 'null' in the config.`,
      );
    }
  }
}

function assign(target: object, row: readonly unknown[], cells: readonly Cell[], delicate: boolean): void {
  for (let at = 0; at < cells.length; at++) {
    const { name, index } = cells[at] as Cell;
    if (delicate) setOwn(target, name, row[index]);
    else (target as Record<string, unknown>)[name] = row[index];
  }
}

/** Decodes a result in place, and makes an object of each row. */
export function hydrate(result: RawResult, chosen: Projection, { into }: FetchPlan, dialect: Dialect): object[] {
  const { rows } = result;
  if (rows.length === 0) return [];
  const { cells, extras, delicate } = layoutOf(chosen, dialect, result);
  decodeRows(rows, cells);
  const { table } = chosen;
  const Class = into === 'plain' ? undefined : (into ?? table?.entity);
  const objects = new Array<object>(rows.length);
  for (let at = 0; at < rows.length; at++) {
    const row = rows[at] as unknown[];
    const object = Class ? new Class() : {};
    table?.fill(object, row);
    if (extras.length > 0) assign(object, row, extras, delicate);
    objects[at] = object;
  }
  return objects;
}

/** Applies the functions that `map` was given. */
export function mapped(objects: unknown[], { maps }: FetchPlan): unknown[] {
  let rows = objects;
  for (const map of maps) rows = rows.map((row) => map(row as never));
  return rows;
}
