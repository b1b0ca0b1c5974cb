import type { Typed } from '../query/types/columns.js';
import type { Changes, SchemaType, TableName, TableOf } from '../query/types/schema.js';

/** The kind of write. It is `upsert` when it is unknown whether the row is new. */
type WriteAction = 'insert' | 'update' | 'delete' | 'upsert';

/** Any column may contain an expression that the caller passed. */
type OrExpressions<Row> = { readonly [Name in keyof Row]: Row[Name] | Typed };

/** The argument of `beforeWrite`: a new row, or a set of changes. For a delete, the changes are empty. */
type BeforeWrite<Table, Insert> =
  | { readonly table: Table; readonly action: 'insert' | 'upsert'; readonly values: OrExpressions<Insert> }
  | { readonly table: Table; readonly action: 'update' | 'delete'; readonly values: OrExpressions<Changes<Insert>> };

/** The argument of `afterWrite`. */
interface AfterWrite<Table, Row, Tx> {
  readonly table: Table;
  readonly action: WriteAction;
  /** The rows after the write, or before a permanent delete. There is at least one row. */
  readonly rows: Row[];
  /** The transaction of the write. It has the same scope, and does not run these hooks. */
  readonly tx: Tx;
}

type AnyRow = Record<string, unknown>;

type BeforeHook<Table, Insert> = ((write: BeforeWrite<Table, Insert>) => OrExpressions<Changes<Insert>>) | undefined;
type AfterHook<Table, Row, Tx> = ((write: AfterWrite<Table, Row, Tx>) => unknown) | undefined;

/** The argument of `around`. */
interface SentStatement {
  readonly sql: string;
  readonly binds: readonly unknown[];
  /**
   * `read` and `write` come from the query builder. `raw` is your own SQL or a routine. `ddl` changes a setting of the
   * connection.
   */
  readonly kind: 'read' | 'write' | 'raw' | 'ddl';
}

/** The argument of `db.use`. Write hooks are keyed by table name, or by `'*'` for all tables. */
export interface Hooks<DB extends SchemaType> {
  /** Receives each new row and each set of changes, and returns the values to write. */
  readonly beforeWrite?:
    | {
        readonly [Name in TableName<DB> | '*']?: Name extends '*'
          ? BeforeHook<TableName<DB>, AnyRow>
          : BeforeHook<Name, TableOf<DB, Name>['insert']>;
      }
    | undefined;
  /** Receives the rows that a call wrote, inside its transaction. If the hook throws, the write is rolled back. */
  readonly afterWrite?:
    | {
        readonly [Name in TableName<DB> | '*']?: Name extends '*'
          ? AfterHook<TableName<DB>, AnyRow, DB['tx']>
          : AfterHook<Name, TableOf<DB, Name>['row'], DB['tx']>;
      }
    | undefined;
  /** Wraps each statement. `next` sends the statement, and settles when the database responds. */
  readonly around?: ((statement: SentStatement, next: () => Promise<void>) => unknown) | undefined;
}
