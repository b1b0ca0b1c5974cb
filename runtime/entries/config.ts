import type { DriverName } from '../drivers/names.js';
import type { ConnectSource } from '../session/connect/options.js';
/** How one column, or every column of one database type, is generated. */
export interface ColumnConfig {
  /**
   * A TypeScript type, as a string: `'{ theme: string }'`, or `'./src/types.ts#Settings'` for an exported type.
   * `bigint`, `number`, `string`, `boolean`, `Date`, `Uint8Array` and `GeoJson` also change how the value is read.
   */
  readonly type?: string | undefined;
  /** With `type: 'Date'`: the column is an integer that counts seconds or milliseconds since 1970. */
  readonly unit?: 's' | 'ms' | undefined;
  /**
   * The path of an exported object with `decode` and `encode`, such as `'./src/codecs.ts#money'`. The column has the
   * type that `decode` returns.
   */
  readonly codec?: string | undefined;
  /** The column is a text column that contains JSON. */
  readonly json?: boolean | undefined;
  /** The array may contain nulls and have any number of dimensions. */
  readonly loose?: boolean | undefined;
  /** Overrides the nullability that the database reports, such as for a view's column that is never null. */
  readonly nullable?: boolean | undefined;
  /** Whether an insert may omit the column, such as when a trigger fills it. */
  readonly optional?: boolean | undefined;
  /** Omits the column from the generated code. */
  readonly omit?: boolean | undefined;
}

/** Rules that apply to a column in every query. `false` turns off a rule from a `*.column` entry. */
export interface ColumnRules {
  /** This nullable timestamp or boolean marks a row as deleted. Reads skip marked rows, and deletes set the column. */
  readonly softDelete?: boolean | undefined;
  /** Fills the column on insert: `'now'`, or the path of an exported function, such as `'./src/ids.ts#newId'`. */
  readonly onInsert?: string | false | undefined;
  /** Fills the column on insert and on each update: `'now'`, or the path of an exported function. */
  readonly onWrite?: string | false | undefined;
  /** Omits the column from entities. You can still write it, and select it by name. */
  readonly hidden?: boolean | undefined;
}

/** A relation that has no foreign key in the database. */
export interface RelationConfig {
  /** The parent's columns, such as `'posts.id'`. */
  readonly to: string;
  /** The name of the relation from the child to its parent. */
  readonly as?: string | undefined;
  /** The name of the relation from the parent to its children. */
  readonly inverse?: string | undefined;
  /** The values that other columns of the child must have, such as `{ object_type: 'post' }`. */
  readonly where?: Readonly<Record<string, string | number | boolean>> | undefined;
}

/** The keys of a view, or of a table that has no keys in the database. */
export interface KeysConfig {
  readonly primary?: string | readonly string[] | undefined;
  readonly unique?: readonly (string | readonly string[])[] | undefined;
}

/**
 * The contents of `tablewright.config.ts`. Name tables and columns as the database does. Paths are relative to the
 * config's folder.
 */
export interface Config {
  /** The name of this database for `--name`. Required for each entry of a list. */
  readonly name?: string | undefined;
  /** The URL of the database. Defaults to `DATABASE_URL`, from the environment or `.env`. */
  readonly url?: string | undefined;
  /** Returns the handle or driver that the command uses to reach the database, instead of `url`. */
  readonly connect?: (() => ConnectSource | Promise<ConnectSource>) | undefined;
  /** The package that the generated code uses. Defaults to `pg`, `mysql2`, `better-sqlite3` or `mssql`. */
  readonly driver?: DriverName | undefined;
  /** Passed to the driver when the command connects, such as for a login that a URL cannot express. */
  readonly driverOptions?: Readonly<Record<string, unknown>> | undefined;
  /** The time zone for migrations. Takes the same values as the option of `connect`. */
  readonly timeZone?: string | undefined;
  /** The session settings for migrations. Takes the same values as the option of `connect`. */
  readonly sessionSettings?: Readonly<Record<string, string | number | boolean>> | undefined;
  /** The folder of the generated code. Defaults to `src/db`, or to `src/db/<name>` in a list. */
  readonly out?: string | undefined;
  /** The folder of the migrations. Defaults to `migrations`, or to `migrations/<name>` in a list. */
  readonly dir?: string | undefined;
  /** The schemas to read. The first is the default schema, whose tables need no prefix. */
  readonly schema?: string | readonly string[] | undefined;
  /** Includes only these tables. `*` matches any text. */
  readonly include?: string | readonly string[] | undefined;
  /** Excludes these tables. `*` matches any text. */
  readonly exclude?: string | readonly string[] | undefined;
  /** Converts the names of tables, columns and relations to camelCase. */
  readonly camelCase?: boolean | undefined;
  /** The type that 64-bit integers are read as. */
  readonly bigint?: 'bigint' | 'number' | 'string' | undefined;
  /** The type that timestamps are read as. `string` keeps microseconds and infinities. */
  readonly timestamps?: 'date' | 'string' | undefined;
  /** With `'null'`, MySQL's zero dates and timestamps are read, filtered and written as null. */
  readonly zeroDates?: 'error' | 'null' | undefined;
  /** Types the result of `entity.toJSON()` exactly, instead of as `Record<string, unknown>`. */
  readonly typedJson?: boolean | undefined;
  /**
   * Keeps every feature in a bundled application, including hooks, nested writes and search. Has no effect without a
   * bundler.
   */
  readonly fullBundle?: boolean | undefined;
  /** Also writes `zod.ts`. */
  readonly zod?: boolean | undefined;
  /** Also writes `ddl.ts`. */
  readonly ddl?: boolean | undefined;
  /** Makes `generate` keep running, and regenerate after each change. */
  readonly watch?: boolean | undefined;
  /** Makes `generate` work from `schema.json`, without a database. */
  readonly offline?: boolean | undefined;
  readonly rename?:
    | {
        /**
         * `{ tbl_user: 'users' }` creates `db.users`, and also renames its class and relations. `{ 'wp_*': '*' }`
         * removes a prefix.
         */
        readonly tables?: Readonly<Record<string, string>> | undefined;
        /** Renames entity classes: `{ users: 'Account' }`. */
        readonly classes?: Readonly<Record<string, string>> | undefined;
        /**
         * Renames enums: `{ order_status: 'Status' }`. For an enum without a name, use its column:
         * `{ 'users.role': 'Role' }`.
         */
        readonly enums?: Readonly<Record<string, string>> | undefined;
        /** Renames relations: `{ 'posts.user': 'author' }`. */
        readonly relations?: Readonly<Record<string, string>> | undefined;
      }
    | undefined;
  /** Declares keys for each table: the columns of its primary key, or `{ primary, unique }`. */
  readonly keys?: Readonly<Record<string, string | readonly string[] | KeysConfig>> | undefined;
  /**
   * Declares relations from child to parent: `{ 'host.site_id': 'sites.id' }` or
   * `{ 'items.aisle,slot': 'bins.aisle,slot' }`.
   */
  readonly relations?: Readonly<Record<string, string | RelationConfig | readonly RelationConfig[]>> | undefined;
  /**
   * Whether each table is the junction of a many-to-many relation. To choose its two foreign keys, list one column of
   * each.
   */
  readonly junctions?: Readonly<Record<string, boolean | readonly string[]>> | undefined;
  /**
   * Declares scopes by the name that `db.scope` takes:
   * `{ tenant: ['*.tenant_id', 'tenants.id', 'order_items.order'] }`.
   */
  readonly scopes?: Readonly<Record<string, string | readonly string[]>> | undefined;
  /** Options for each `table.column`, or for `*.column` in every table. A string is short for `{ type }`. */
  readonly columns?: Readonly<Record<string, string | (ColumnConfig & ColumnRules)>> | undefined;
  /** Options for each database type, domain or enum. An entry in `columns` overrides them. */
  readonly types?: Readonly<Record<string, string | ColumnConfig>> | undefined;
}

/**
 * Adds type checking to `tablewright.config.ts`.
 * @example export default defineConfig({ out: 'src/db', camelCase: true });
 */
export function defineConfig(config: Config): Config;
/**
 * Adds type checking to a config for several databases.
 * @example export default defineConfig([{ name: 'shop' }, { name: 'events', url: process.env.EVENTS_URL }]);
 */
export function defineConfig(config: readonly (Config & { readonly name: string })[]): readonly Config[];
export function defineConfig(config: Config | readonly Config[]): Config | readonly Config[] {
  return config;
}
