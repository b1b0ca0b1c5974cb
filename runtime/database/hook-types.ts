import type { Typed } from '../query/types/columns.js';
import type { Changes, SchemaType, TableName, TableOf } from '../query/types/schema.js';

/** What a write does. It is `upsert` where nobody can tell whether a row is new. */
type WriteAction = 'insert' | 'update' | 'delete' | 'upsert';

/** A caller may have given an expression for any column. */
type OrExpressions<Row> = { readonly [Name in keyof Row]: Row[Name] | Typed };

/** What `beforeWrite` is told: a new row, or a set of changes, which for a delete is empty. */
type BeforeWrite<Table, Insert> =
  | { readonly table: Table; readonly action: 'insert' | 'upsert'; readonly values: OrExpressions<Insert> }
  | { readonly table: Table; readonly action: 'update' | 'delete'; readonly values: OrExpressions<Changes<Insert>> };

/** What `afterWrite` is told. */
interface AfterWrite<Table, Row, Tx> {
  readonly table: Table;
  readonly action: WriteAction;
  /** As they were written, or before they were really deleted. There is at least one. */
  readonly rows: Row[];
  /** The write's transaction, with its scope and without these hooks. */
  readonly tx: Tx;
}

type AnyRow = Record<string, unknown>;

type BeforeHook<Table, Insert> = ((write: BeforeWrite<Table, Insert>) => OrExpressions<Changes<Insert>>) | undefined;
type AfterHook<Table, Row, Tx> = ((write: AfterWrite<Table, Row, Tx>) => unknown) | undefined;

/** What `around` is told. */
interface SentStatement {
  readonly sql: string;
  readonly binds: readonly unknown[];
  /** `read` and `write` were built, `raw` is your own SQL or a routine, and `ddl` sets something on the connection. */
  readonly kind: 'read' | 'write' | 'raw' | 'ddl';
}

/** What `db.use` takes. The write hooks go by table, or `'*'` for all. */
export interface Hooks<DB extends SchemaType> {
  /** Sees each new row and each set of changes, and returns what to write. */
  readonly beforeWrite?:
    | {
        readonly [Name in TableName<DB> | '*']?: Name extends '*'
          ? BeforeHook<TableName<DB>, AnyRow>
          : BeforeHook<Name, TableOf<DB, Name>['insert']>;
      }
    | undefined;
  /** Sees the rows that a call wrote, in its transaction. If it throws, the write is undone. */
  readonly afterWrite?:
    | {
        readonly [Name in TableName<DB> | '*']?: Name extends '*'
          ? AfterHook<TableName<DB>, AnyRow, DB['tx']>
          : AfterHook<Name, TableOf<DB, Name>['row'], DB['tx']>;
      }
    | undefined;
  /** Wraps each statement. `next` sends it, and settles when the database has answered. */
  readonly around?: ((statement: SentStatement, next: () => Promise<void>) => unknown) | undefined;
}
