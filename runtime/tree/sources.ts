import type { ColumnType, GeneratedTable } from '../core/definition.js';
import { InvalidQueryError } from '../core/errors.js';
import { isBytes } from '../core/values.js';
import { call, column, NONE } from './expressions.js';
import type { ColumnNode, Node, Origin, Output, Projection, Source, TableOrigin } from './nodes.js';
import { INT, isOnlyNull } from './value-types.js';

export function projection(outputs: readonly Output[], table?: GeneratedTable): Projection {
  return { outputs, table, printed: undefined, reader: undefined };
}

export function listing(nodes: readonly Node[]): Projection {
  return projection(nodes.map((node, index) => ({ name: `c${index}`, node })));
}

export function star(qualifier: readonly string[]): Output {
  return { name: '*', node: { kind: 'star', type: undefined, args: NONE, qualifier }, implicit: true };
}

export const EVERYTHING: Projection = projection([star(NONE)]);

export function hasStar({ outputs }: Projection): boolean {
  return outputs.some(({ node }) => node.kind === 'star');
}

export function duplicateOutput(name: string): InvalidQueryError {
  return new InvalidQueryError(`Two outputs are called "${name}". Rename one: '… as other_name'.`);
}

function source(origin: Origin, name: string, alias: string, nodes?: ColumnNode[], table?: GeneratedTable): Source {
  const outputs = nodes
    ?.filter(({ definition }) => !definition?.hidden)
    .map((node) => ({ name: node.property, node, implicit: table !== undefined }));
  return {
    origin,
    name,
    alias,
    columns: nodes && new Map(nodes.map((node) => [node.property, node])),
    projection: projection(outputs ?? [star([alias])], table),
    references: new Map(),
  };
}

/** A source whose columns are not known. */
export function openSource(origin: Origin, name: string, alias = name): Source {
  return source(origin, name, alias);
}

/** A source whose columns are the outputs of a query. With `table`, its rows are that table's entities. */
export function derivedSource(
  origin: Origin,
  name: string,
  alias: string,
  from: Projection,
  table?: GeneratedTable,
): Source {
  if (hasStar(from) || from.outputs.some((output) => !output.name)) return source(origin, name, alias);
  const nodes = from.outputs.map(({ name: output, node }) => {
    const own = column([alias], output, node.type);
    return origin.kind !== 'set' && isOnlyNull(node) ? { ...own, onlyNull: true } : own;
  });
  return source(origin, name, alias, nodes, table);
}

const MAX_REMEMBERED_ALIASES = 64;
const remembered = new WeakMap<GeneratedTable, Map<string, Source>>();

/** A generated table under a name. Remembered, so that queries built again share their columns and printed text. */
export function tableSource(table: GeneratedTable, name = table.key, alias = table.definition.name): Source {
  let sources = remembered.get(table);
  if (sources === undefined || sources.size > MAX_REMEMBERED_ALIASES) {
    sources = new Map();
    remembered.set(table, sources);
  }
  const known = sources.get(alias);
  if (known?.name === name) return known;
  const { definition } = table;
  const qualifier = [alias];
  const nodes = Object.entries(definition.columns).map(([property, type]) =>
    column(qualifier, type.name ?? property, type, property, `${table.key}.${property}`, type),
  );
  const path = definition.schema === undefined ? [definition.name] : [definition.schema, definition.name];
  const made = source({ kind: 'table', path, table }, name, alias, nodes, table);
  sources.set(alias, made);
  return made;
}

/** A table in this schema, if `belongs` says so and it has not been put in one already. Any other source as it is. */
export function placed(from: Source, schema: string, belongs: (origin: TableOrigin) => boolean): Source {
  const { origin } = from;
  if (origin.kind !== 'table' || origin.schema !== undefined || !belongs(origin)) return from;
  return { ...from, origin: { ...origin, schema } };
}

/** The names that the SQL calls a table by. */
export function placedPath({ path, schema }: TableOrigin): readonly string[] {
  return schema === undefined ? path : [schema, ...path.slice(-1)];
}

/** The column of `values([])` that has this name. An empty list has whichever columns are asked of it. */
export function emptyColumn({ origin, alias }: Source, name: string): ColumnNode | undefined {
  if (origin.kind !== 'values' || origin.rows.length > 0) return undefined;
  if (!origin.names.includes(name)) origin.names.push(name);
  return { ...column([alias], name), onlyNull: true };
}

export function tableOf(from: Source | undefined): GeneratedTable | undefined {
  return from?.origin.kind === 'table' ? from.origin.table : undefined;
}

export function hintOf(from: Source | undefined): string | undefined {
  return from?.origin.kind === 'table' ? from.origin.index : undefined;
}

/** A table that is to be read by this index, or by whichever the engine likes. */
export function hinted(from: Source, index?: string): Source {
  return hintOf(from) === index ? from : { ...from, origin: { ...(from.origin as TableOrigin), index } };
}

/** The properties that tie a table to its scopes. */
export function scopeProperties(from: Source): string[] {
  return Object.values(tableOf(from)?.definition.scopes ?? {}).flatMap(({ column }) => column ?? []);
}

/** The columns of a generated table that its keys or relations name. */
export function columnsOf(from: Source, properties: readonly string[]): ColumnNode[] {
  return properties.map((property) => from.columns?.get(property) ?? column([from.alias], property));
}

export interface Packed {
  readonly source: Source;
  readonly keys: readonly Node[];
  /** The position of the row, from 1. */
  readonly position: Node;
}

/** The part of a dialect that knows which type packed values travel as, if that is not their column's. */
interface KeyTyping {
  /** @internal */
  readonly _syntax: { keyType?(type: ColumnType | undefined, values: readonly unknown[]): ColumnType | undefined };
}

/** Rows of encoded values as a table, whatever their number. */
export function packedSource(
  rows: readonly (readonly unknown[])[],
  types: readonly (ColumnType | undefined)[],
  dialect: KeyTyping,
): Packed {
  const alias = 'tw_keys';
  const keys = types.map((declared, index) => {
    const binds = rows.map((row) => row[index]);
    const type: ColumnType | undefined = binds.some((bind) => isBytes(bind))
      ? { ...declared, type: 'binary' }
      : (dialect._syntax.keyType?.(declared, binds) ?? declared);
    return call('unpack', [column([alias], `k${index}`)], type);
  });
  const origin: Origin = { kind: 'packed', rows, types: keys.map((key) => key.type) };
  return { source: openSource(origin, alias), keys, position: column([alias], 'n', INT) };
}
