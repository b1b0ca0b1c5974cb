/** Something that may change: how it is shown, and what it is compared by if that differs. */
export type Fact = readonly [shown: string | undefined, meaning?: string | undefined];

/** The facts of one thing, by what they are called. */
export type ComparedFacts = Readonly<Record<string, Fact>>;

/** One part of a schema: a table, a column, an index, a view, a comment. */
export interface SchemaObject {
  /** The same in two schemas for the same object. It includes the kind. */
  readonly id: string;
  /** As it is shown. `table`, `column` and `view` mean the same on every engine. */
  readonly kind: string;
  /** As it is shown, and as `--rename` takes it: `users`, `users.nick`, `users_age on users`. */
  readonly name: string;
  /** Its name in the database, without that of its table or schema. */
  readonly ownName: string;
  /** Only for an object without a parent, on an engine that has schemas. */
  readonly schema?: string | undefined;
  /** The id of the object that takes it along when dropped. */
  readonly parent?: string | undefined;
  /** The id of an object that it is left alone with, although it could outlive that. */
  readonly ownedBy?: string | undefined;
  /** A column's type is the fact `type`, and what computes a generated one is `expression`. */
  readonly facts: ComparedFacts;
  /** Two objects whose ids have no match are one under two names, if they share this. */
  readonly signature?: string | undefined;
  /** Dropping it loses stored values. */
  readonly holdsData?: boolean | undefined;
  /** A column that an insert must give. */
  readonly required?: boolean | undefined;
}

/** All that a migration can change in a database. Unlike `SchemaModel`, it is never stored. */
export interface Inventory<Item extends SchemaObject = SchemaObject> {
  /** The schema whose objects are written without its name. */
  readonly home: string;
  readonly objects: readonly Item[];
}

/** A fact of an object, as it is shown. */
export function factOf(object: SchemaObject | undefined, name: string): string | undefined {
  return object?.facts[name]?.[0];
}
