import type { OpenSchemaMark } from './schema.js';
import type { ScopeType } from './scope.js';

/** A placeholder for a value that you pass when you run a prepared query. */
export interface Param<Name extends string = string> {
  readonly '~param': Name;
}

/** Notes on a query what its parameters take. It is an intersection, so that the query keeps its type. */
export interface Takes<Params> {
  readonly '~takes': Params;
}

/** Notes that a to-one `include` has a condition. */
export interface Narrows {
  readonly '~narrows': true;
}

/** Notes that a to-one `include` sees its row even if that is soft-deleted. */
export interface ShowsDeleted {
  readonly '~deleted': true;
}

/** The query after `withDeleted()`. */
export type ShowingDeleted<Q, S extends ScopeType> = S['watched'] extends true ? Q & Takes<ShowsDeleted> : Q;

/** The query once it has been given a condition. */
export type Narrowed<Q, S extends ScopeType> = S['watched'] extends true ? Q & Takes<Narrows> : Q;

/** `Q`, with the parameters of `Source`. */
export type Carrying<Q, Source> = Source extends Takes<infer Params> ? Q & Takes<Params> : Q;

/** `Q`, with the parameter that `Operand` may be. */
export type Taking<Q, Operand, Value> = [Operand] extends [Param<infer Name>] ? Q & Takes<Record<Name, Value>> : Q;

/** `Q`, with the parameters among the properties of `Given`, whose types `Inputs` has under the same keys. */
export type TakingEach<Q, Given, Inputs> = [Extract<Given[keyof Given], Param>] extends [never]
  ? Q
  : Q &
      Takes<{
        -readonly [K in keyof Given as Given[K] extends Param<infer Name> ? Name : never]: Inputs[K & keyof Inputs];
      }>;

/** The query that a call makes of `Q`. The untyped `Query` always stays what it is. */
export type Next<Q, S extends ScopeType, Made> = S['db'] extends OpenSchemaMark ? Q : Carrying<Made, Q>;

/**
 * The values that a prepared query needs. Parameters inside subqueries and `sql` are not tracked, so extra keys are
 * allowed.
 */
export type ParamsOf<Q> = (Q extends Takes<infer Params> ? Omit<Params, keyof Narrows | keyof ShowsDeleted> : unknown) &
  Readonly<Record<string, unknown>>;

/** Lets the compiler infer `T` from an argument, while it checks that argument against the rest of a union. */
export type Seen<T> = Extract<T, symbol>;
