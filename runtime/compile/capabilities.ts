/** The features that an engine supports natively. A missing feature is emulated, or the query throws. */
export interface Capabilities {
  readonly rightJoin: boolean;
  readonly fullJoin: boolean;
  readonly lateralJoin: boolean;
  /** `JOIN … USING` and `NATURAL JOIN`. */
  readonly usingJoin: boolean;
  /** `RETURNING` on INSERT and DELETE. */
  readonly returning: boolean;
  readonly updateReturning: boolean;
  /** `ON CONFLICT`, or the engine's equivalent. */
  readonly upsert: boolean;
  /** `FILTER (WHERE …)` on an aggregate. */
  readonly aggregateFilter: boolean;
  /** `NULLS FIRST` and `NULLS LAST`. */
  readonly nullsOrder: boolean;
  readonly distinctOn: boolean;
  readonly namedWindows: boolean;
  /** `FOR UPDATE` and `FOR SHARE`. */
  readonly rowLocks: boolean;
  /** INSERT, UPDATE or DELETE inside `WITH`. */
  readonly writableCte: boolean;
  /** `DEFAULT` inside `VALUES`. */
  readonly defaultKeyword: boolean;
  /** The maximum number of parameters in one statement. */
  readonly maxParameters: number;
}

/** What a dialect has unless it says otherwise. */
export const standardCapabilities: Capabilities = {
  rightJoin: true,
  fullJoin: true,
  lateralJoin: false,
  usingJoin: true,
  returning: false,
  updateReturning: false,
  upsert: false,
  aggregateFilter: false,
  nullsOrder: false,
  distinctOn: false,
  namedWindows: false,
  rowLocks: true,
  writableCte: false,
  defaultKeyword: true,
  maxParameters: 32_766,
};

/** All that the compiler and the planners ask of an engine. Custom dialects can set only the capabilities. */
export interface Traits extends Capabilities {
  /** Placeholders carry a number, so printed text can be used twice. */
  readonly numberedBinds?: boolean;
  /** The driver binds by type. */
  readonly typedBinds?: boolean;
  /** From this many values on, an `in` list is sent as one bind. */
  readonly packFrom?: number;
  /** Values that are to be stored go as one bind each, since packing could change them. */
  readonly bindsRows?: boolean;
  /** Outside GROUP BY and the select list, a grouped expression is only recognized inside an aggregate. */
  readonly opaqueGroups?: boolean;
  /** An ORDER BY in a subquery needs a limit, and one under DISTINCT must repeat an output exactly. */
  readonly strictOrder?: boolean;
  /** Decimals are floats, so a computed one must be rounded to its scale. */
  readonly floatDecimals?: boolean;
  /** JSON is text, so its numbers must be picked out to sort as numbers. */
  readonly textualJson?: boolean;
  /** Booleans are stored as numbers, any of which but 0 is true. */
  readonly numericBooleans?: boolean;
  /** A window with a random order needs a frame of rows. */
  readonly steadyRanges?: boolean;
  /** Conditions are no values, nor values conditions. */
  readonly separatePredicates?: boolean;
  /** Whether nulls sort before every value or after, where that is known. */
  readonly nullsSort?: 'low' | 'high';
  /** RETURNING gives the rows of an INSERT in the order of its VALUES. */
  readonly orderedReturning?: boolean;
  /** A `numbered` insert gives each row's position as its last output. */
  readonly numberedReturning?: boolean;
  /** No UPDATE may set an identity, even to the value that it has. */
  readonly fixedIdentity?: boolean;
  /** The types that no operator takes, so that their columns are always cast. */
  readonly castNatives?: ReadonlySet<string | undefined>;
  /** The rows that a write cannot return are read by their keys, in statements of their own. */
  readonly readsBackByKey?: boolean;
  /** The result of an INSERT tells the identity that it generated, at less cost than returning it. */
  readonly reportsIdentity?: boolean;
  /** MIN and MAX take JSON. */
  readonly jsonExtremes?: boolean;
  /** Enums and sets sort by their numbers, but compare by their text. */
  readonly numberedEnums?: boolean;
  /** A column may hold a value of any type, whatever its own. */
  readonly flexibleTyping?: boolean;
  /** An integer arrives in the same form from a column of any width. */
  readonly uniformIntegers?: boolean;
  /** A list is read as the type of the column that it is compared with, which a wider value may not fit. */
  readonly listsTakeColumnType?: boolean;
  /** A time is not found in a list of binds. */
  readonly noTimeLists?: boolean;
  /** Routines may share a name, and differ in their parameters. */
  readonly overloads?: boolean;
  /** The table being written cannot be read in a subquery. */
  readonly shieldsTarget?: boolean;
  /** UPDATE and DELETE take ORDER BY and LIMIT. */
  readonly limitedChanges?: boolean;
  /** A row can be locked so that others may still refer to it. */
  readonly noKeyLocks?: boolean;
  /** A locking read can name the tables to lock. */
  readonly lockNamesTables?: boolean;
  /** The writes that cannot start with WITH. */
  readonly noCteBefore?: readonly string[];
  /** The left operand decides the collation of a comparison. */
  readonly leftCollation?: boolean;
  /** Names of columns that differ only in case are the same name. */
  readonly caselessColumns?: boolean;
  /** The server cuts a name to this many bytes, without an error. */
  readonly longestName?: number;
  /** The most columns of a result, and queries of a UNION, where a driver has limits of its own. */
  readonly maxColumns?: number | undefined;
  readonly maxUnionTerms?: number | undefined;
  /** The most rows that one VALUES may have. */
  readonly maxRows?: number;
}
