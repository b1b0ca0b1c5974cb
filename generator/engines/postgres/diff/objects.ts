import { postgresCodecs } from '../../../../runtime/engines/postgres/codecs.js';
import type { SchemaObject } from '../../../diff/objects.js';

/** What the planner must know of a column, beyond its facts. */
export interface ColumnDetails {
  /** Its type, or what its domain is built on. */
  readonly baseType: string;
  /** A value of its type. */
  readonly placeholder: string | undefined;
  /** PostgreSQL 18's name for its NOT NULL, unless that is the usual one. */
  readonly notNullName: string | undefined;
  /** The options of an identity's sequence, as they are to be created. */
  readonly identityOptions: string | undefined;
  /** The name of that sequence, with and without its schema. */
  readonly sequence: readonly [string, string] | undefined;
}

/** A sequence, as far as it matters for going on with it. */
export interface Counter {
  readonly sqlName: string;
  readonly descends: boolean;
}

export interface PostgresObject extends SchemaObject {
  /** As SQL names it: a column or a constraint without its table, and anything else with its schema if it needs one. */
  readonly sqlName: string;
  /** Its own name, quoted. */
  readonly quoted: string;
  /** What stands before the name of an object in the same schema. */
  readonly prefix?: string | undefined;
  /** The SQL name of its table or type. */
  readonly ownerSql?: string | undefined;
  /** The ids of the objects that cannot be dropped while it exists, beside its parent. */
  readonly needs: string[];
  /** The ids of objects that must only be made before it. */
  readonly follows: string[];
  /** The names that it takes, which objects of other kinds cannot have. */
  readonly claims?: readonly string[] | undefined;
  /** Without these, the planner writes the statements, or cannot migrate the object. */
  readonly create?: string | undefined;
  readonly drop?: string | undefined;
  /** It is a property of its parent, such as a comment. `create` also changes it. */
  readonly isSetting?: boolean | undefined;
  /** The id of the column or check that it has from a parent table. */
  inheritedFrom?: string | undefined;
  /** Its table did not declare it. */
  readonly onlyInherited?: boolean | undefined;
  /** For a partition's index or key: the id of its parent's. */
  attachedTo?: string | undefined;
  /** For a key: what follows the table's name in the CREATE INDEX of its index. */
  readonly indexDefinition?: string | undefined;
  /** An index without expressions or a condition. */
  readonly isPlain?: boolean | undefined;
  /** The labels of an enum, or the columns of a view or a composite type. */
  readonly members?: readonly string[] | undefined;
  readonly column?: ColumnDetails | undefined;
  /** For a sequence, and a column with an identity. */
  readonly counter?: Counter | undefined;
  /** For a column: the id of a sequence that it owns. */
  ownedSequence?: string | undefined;
}

export const textLiteral = (text: string): string => postgresCodecs.literal(text);

export const linkKinds: readonly string[] = ['partition', 'inheritance'];
export const keyKinds: readonly string[] = ['primary key', 'unique key', 'exclusion'];
export const constraintKinds: readonly string[] = [...keyKinds, 'check', 'foreign key', 'not-null constraint'];
export const routineKinds: readonly string[] = ['function', 'procedure', 'aggregate'];
export const typeKinds: readonly string[] = ['enum', 'domain', 'composite type', 'range type'];
