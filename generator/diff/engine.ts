import type { Session } from '../../runtime/session/session.js';
import type { LexicalRules } from '../../runtime/sql/scanner.js';
import type { Token } from '../../runtime/sql/tokens.js';
import type { SchemaDiff } from './compare.js';
import type { Hazard } from './hazards.js';
import type { Inventory, SchemaObject } from './objects.js';
import type { MigrationPlan, PlanOptions } from './plan.js';
import type { WrittenRename } from './statements.js';

/** Where a connection leads. */
export interface Whereabouts {
  /** The same for every way to reach one running server. */
  readonly server: string;
  readonly database: string;
  /** All that this user can see on the server. */
  readonly databases: readonly string[];
}

/** For an engine whose databases lie on a server. */
export interface ServerRules {
  locate(session: Session): Promise<Whereabouts>;
  /** Makes an empty database that has the encoding and the like of the session's own. */
  create(session: Session, name: string): Promise<void>;
  /** It may be gone already, or still be in use. */
  drop(session: Session, name: string): Promise<void>;
  /** Ends the other connections to a database. */
  disconnect(session: Session, name: string): Promise<void>;
}

/** Sees a script's statements in turn, and says why one reaches beyond its database: "switches to another database". */
export type Guard = (sql: string) => string | undefined;

/** All that `diff` and `lint` know of one engine. */
export interface DiffEngine<Item extends SchemaObject = SchemaObject> {
  readonly lexicalRules: LexicalRules;
  /** Changes nothing, and leaves out the table of migrations. `home` is by default the connection's schema. */
  read(session: Session, home?: string): Promise<Inventory<Item>>;
  /** Pure. */
  plan(diff: SchemaDiff<Item>, options: PlanOptions): MigrationPlan;
  /** The statement that gives an object the name of another of its kind and parent; undefined if there is none. */
  rename(object: Item, like: Item): string | undefined;
  /** The same for one in another schema. */
  move?(object: Item, like: Item): string[] | undefined;
  /** What a statement renames, on an engine that has no RENAME. */
  renamesIn?(tokens: readonly Token[]): WrittenRename[];
  /** The rewrites and locks of a migration that made these changes with these statements, whoever wrote them. */
  hazards(diff: SchemaDiff<Item>, statements: readonly string[]): Hazard[];
  /** `plan` has safer forms to write. */
  readonly hasOnlineForms?: boolean;
  /** A statement as it stands in a script, if a semicolon after it will not do. */
  terminate?(sql: string): string;
  /** What surrounds a plan that a client is to run, in place of what the migrator would do. */
  readonly frame?: readonly [before: readonly string[], after: readonly string[]];
  /** The client's command that a plan of several transactions starts with. */
  readonly stopOnError?: string;
  /** Said with every plan. */
  readonly caveat?: string;

  readonly server?: ServerRules;
  /** `place` is undefined without a server. */
  guard(place: Whereabouts | undefined): Guard;
  /** How to make a dump again, if this one switches databases with a command that only a client takes. */
  repairOfDump?(script: string): string | undefined;
  /** Runs on the connection of a script, before it. */
  beforeScript?(session: Session): Promise<void>;
  /** A dump's statement for something that the engine makes by itself. */
  skips?(sql: string): boolean;
  /** What to run in place of a script's statement, which a dump may write in a form that only its own client takes. */
  restate?(sql: string): string;
  /** Drops all that scripts and migrations have made in a scratch database. `empty` is what was read at first. */
  clear(session: Session, empty: Inventory<Item>): Promise<void>;
}
