import { InvalidQueryError } from '../../core/errors.js';
import { isPlainObject, isRow, jsonNull } from '../../core/values.js';
import { keyColumn } from '../../execute/writes/rows.js';
import { Carrier, isCarrier, nodeOf } from '../../tree/carrier.js';
import { column, conform, loose, value } from '../../tree/expressions.js';
import type { ColumnNode, Node, SelectNode, Source } from '../../tree/nodes.js';
import { derivedSource, openSource, projection, tableOf } from '../../tree/sources.js';
import { selectFrom } from '../../tree/statements.js';
import { commonType } from '../../tree/value-types.js';
import type { Column, Input, KindOfValue, NullIn } from '../types/columns.js';
import type { ColumnOfValue } from '../types/expressions.js';
import type { Mistake } from '../types/problems/index.js';
import type { Fields } from '../types/schema.js';
import type { ScopeType } from '../types/scope.js';
import { Named } from './expression.js';

type Rows = readonly Record<string, unknown>[];

function cellIn(row: Record<string, unknown>, key: string): Node {
  const data = Object.hasOwn(row, key) ? row[key] : null;
  return nodeOf(data) ?? loose(data ?? null);
}

function typedCell({ type, label, definition }: ColumnNode, data: unknown): Node {
  // As in a write, null is JSON's null in a column that cannot be NULL.
  if (data === null && type?.type === 'json' && !definition?.nullable && !type.array)
    return value(jsonNull, type, 'loose', label);
  const node = nodeOf(data);
  return node ? conform(node, type, 'loose', label) : value(data ?? null, type, 'loose', label);
}

/** Rows whose columns have the types of a table's. Those that no row has are null, and are read only where they are named. */
function typedSource(table: Source, rows: Rows, name: string, alias: string): Source {
  const all = [...(table.columns?.values() ?? [])];
  const given = [...new Set(rows.flatMap(Object.keys))].map((key) => keyColumn(table, key, false));
  const written = given.map((one) => ({ ...one, type: one.type && { ...one.type, whole: true } }));
  const cells = rows.map((row) =>
    written.map((one) => typedCell(one, Object.hasOwn(row, one.property) ? row[one.property] : undefined)),
  );
  const inner = openSource({ kind: 'values', names: given.map((_, at) => `c${at}`), rows: cells }, 'tw_values');
  const outputs = all.map((one) => ({
    name: one.property,
    node: given.includes(one) ? column([inner.alias], `c${given.indexOf(one)}`, one.type) : typedCell(one, undefined),
  }));
  const query = { ...selectFrom(inner), projection: projection(outputs) };
  const source = derivedSource({ kind: 'query', query, lateral: false }, name, alias, query.projection);
  const shown = rows.length > 0 ? given : all.filter(({ definition }) => !definition?.generated);
  const whole = shown.map(({ property }) => ({ name: property, node: source.columns?.get(property) as Node }));
  return { ...source, projection: projection(whole) };
}

/** Rows that can be used as a table. */
export class ValuesTable<Outputs> extends Carrier {
  declare readonly '~outputs': Outputs;
  readonly #rows: Rows;
  readonly #like: Source | undefined;

  /** @internal */
  constructor(rows: Rows, like?: Source) {
    super();
    this.#rows = rows;
    this.#like = like;
  }

  /** Sets the table's alias. */
  as<const Name extends string>(name: Name): Named<Name, never, Outputs> {
    return new Named(this, name);
  }

  /** @internal */
  _toNode(): Node {
    throw new InvalidQueryError('values() is a table. Select from it, or join it.');
  }

  /** @internal */
  _toSource(name = 'values', alias = name): Source {
    if (this.#like) return typedSource(this.#like, this.#rows, name, alias);
    const names = [...new Set(this.#rows.flatMap(Object.keys))];
    const columns = names.map((key) => {
      const cells = this.#rows.map((row) => cellIn(row, key));
      const type = commonType(cells, `The column "${key}" of values()`);
      return { key, type, cells: cells.map((cell) => conform(cell, type, 'loose', `The column "${key}" of values()`)) };
    });
    const rows = this.#rows.map((_, index) => columns.map(({ cells }) => cells[index] as Node));
    if (rows.length === 0) return openSource({ kind: 'values', names, rows }, name, alias);
    const outputs = columns.map(({ key, type, cells }) => {
      const onlyNull = cells.every((cell) => cell.kind === 'value' && cell.value === null);
      return { name: key, node: { ...column([], key, type), onlyNull } };
    });
    return derivedSource({ kind: 'values', names, rows }, name, alias, projection(outputs));
  }
}

type Cell<Given> = Given extends undefined
  ? Column<null, never>
  : Given extends string
    ? Column<string, KindOfValue<string>>
    : ColumnOfValue<Given>;

/** A row of some of a table's columns. */
export type RowLike<F> = {
  readonly [N in keyof F]?: Input<F[N] & Column> | NullIn<(F[N] & Column)['value']> | undefined;
};

type OnlyColumnsIn<F, Row> = [Row] extends [never]
  ? unknown
  : keyof Row extends keyof F
    ? unknown
    : Mistake<`The table has no column ${Exclude<keyof Row, keyof F> & string}`>;

/** The columns of such rows. An empty list has them all. */
export type ColumnsLike<F, Row> = [Row] extends [never]
  ? F
  : {
      [N in keyof Row & keyof F]: Column<
        NonNullable<(F[N] & Column)['value']> | NullIn<Row[N]> | (undefined extends Row[N] ? null : never),
        (F[N] & Column)['kind'],
        N,
        never
      >;
    };

/** Creates a table from rows. */
export interface ValuesOfRows {
  /**
   * Creates a table from rows. Column types are inferred from the values. An empty array is a table without rows.
   * @example db.from(values([{ id: 1, rank: 'gold' }]), 'v').innerJoin('users').on('users.id', 'v.id')
   */
  <Row extends object>(
    rows: readonly Row[],
  ): ValuesTable<{ [N in keyof Row]-?: Column<Cell<Row[N]>['value'], Cell<Row[N]>['kind'], N, never> }>;
  /**
   * Creates a table from rows, with the column types and codecs of another table. An empty array is a table without
   * rows.
   * @example db.from(values.like(db.users, [{ id: 1, role: 'admin' }]), 'v')
   */
  like<S extends ScopeType, const Row extends RowLike<Fields<S['table']>> = never>(
    table: { readonly '~scope': S },
    rows: readonly Row[] & NoInfer<OnlyColumnsIn<Fields<S['table']>, Row>>,
  ): ValuesTable<ColumnsLike<Fields<S['table']>, Row>>;
}

function copied(rows: unknown, fits: (row: unknown) => boolean): Rows {
  if (Array.isArray(rows) && rows.every(fits) && !(rows[0] && Object.keys(rows[0]).length === 0))
    return rows.map((row) => ({ ...row }));
  throw new InvalidQueryError('values() takes a list of objects, with at least one column.');
}

/** Creates a table from rows. */
export const values: ValuesOfRows = /* @__PURE__ */ Object.assign(
  (rows: unknown) => new ValuesTable<never>(copied(rows, isPlainObject)),
  {
    like(query: unknown, rows: unknown): ValuesTable<never> {
      const table = isCarrier(query) ? (query as { _node?: SelectNode })._node?.from : undefined;
      if (!table || !tableOf(table))
        throw new InvalidQueryError(
          'values.like() takes a table of generated code, such as db.users, and then its rows.',
        );
      return new ValuesTable(copied(rows, isRow), table);
    },
  },
);
