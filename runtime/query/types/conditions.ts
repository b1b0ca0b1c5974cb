import type { Skip } from '../../core/values.js';
import type { Comparison } from '../expressions/comparison.js';
import type { Expressions } from '../expressions/factory.js';
import type { Column, Family, Inherited, Input, Kind, Lookup, Ref, TextKind, Typed } from './columns.js';
import type { Carrying, Narrowed, Param, TakingEach } from './params.js';
import type { ScopeType } from './scope.js';

export type Operator = '=' | '!=' | '<>' | '<' | '<=' | '>' | '>=' | 'LIKE' | 'NOT LIKE' | 'ILIKE';

/** What a column is compared with. `Name` is only there to show in an error. */
export type Operand<Name, Value, K> = Value | Typed<K> | (Param & { readonly '~for'?: Name });

export type OperandOf<C extends Column> = [C] extends [unknown]
  ? Operand<C['name'], Input<C>, Family<C['kind']>>
  : never;

/** In an error, this says what `unique symbol` would not. */
export type OrSkip<T> = T | Skip;

/** What `like` and its kin take, on a column that holds text. */
export type Pattern<C extends Column> = [C['kind'] & (TextKind | 'other' | 'any')] extends [never]
  ? { readonly error: `${C['name'] & string} is not text` }
  : string | Typed<TextKind> | Param;

/** A key without an operator also takes null, and a list. */
export type Match<C extends Column> =
  | OperandOf<C>
  | null
  | (Kind extends C['kind']
      ? readonly unknown[]
      : C['kind'] extends 'json' | 'array' | 'set' | 'vector'
        ? never
        : readonly (Input<C> | null)[]);

export type OperandFor<C extends Column, Op> = Op extends '=' | '!=' | '<>'
  ? Match<C>
  : Op extends `${string}LIKE`
    ? Pattern<C>
    : Op extends 'BETWEEN'
      ? readonly [OperandOf<C>, OperandOf<C>]
      : OperandOf<C>;

/** `T`, of which the compiler works out nothing while the column is still being inferred. */
export type Later<T> = [T] extends [infer Known] ? Known : never;

type KeyOperator = Exclude<Operator, '=' | '<>'> | 'BETWEEN';

/** The column and operator in a key. */
export type KeyParts<Columns, Key> = Key extends keyof Columns
  ? [Key, '=']
  : Key extends `${infer R} NOT LIKE`
    ? [R, 'NOT LIKE']
    : { [Op in KeyOperator]: Key extends `${infer R} ${Op}` ? [R, Op] : never }[KeyOperator];

/** What a key of a condition object takes. */
export type KeyOperand<C extends Column, Op> = Op extends '='
  ? Match<C>
  : C extends { hidden: true }
    ? { readonly error: `${C['name'] & string} is hidden, so a condition object takes only equality on it` }
    : OperandFor<C, Op>;

export type ByKey<Columns> = {
  readonly [Key in (keyof Columns & string) | `${keyof Columns & string} ${KeyOperator}`]?:
    | KeyOperand<Lookup<Columns, KeyParts<Columns, Key>[0]>, KeyParts<Columns, Key>[1]>
    | Skip
    | Inherited<Key>;
};

interface Groups<Columns> {
  readonly $and?: readonly (ConditionObject<Columns> | Typed<'boolean'> | Skip)[] | Skip;
  readonly $or?: readonly (ConditionObject<Columns> | Typed<'boolean'> | Skip)[] | Skip;
  readonly $not?: ConditionObject<Columns> | Typed<'boolean'> | Skip;
  // Every key is optional, so these keep strings, lists, functions and expressions from passing for an object.
  readonly [Symbol.iterator]?: never;
  readonly [Symbol.hasInstance]?: never;
  readonly '~kind'?: never;
}

/** A condition as an object. */
export type ConditionObject<Columns> = string extends keyof Columns
  ? { readonly [key: string]: unknown }
  : ByKey<Columns> & Groups<Columns>;

/** A condition that needs no callback. */
export type Predicate<Columns> = ConditionObject<Columns> | Typed<'boolean'>;

/** A condition as an object, an expression, or a callback. */
export type Condition<S extends ScopeType, Columns = S['columns']> =
  Predicate<Columns> | ((e: Expressions<S>) => Predicate<Columns>);

type InputsOf<Columns, Given> = {
  [Key in keyof Given]: Input<Lookup<Columns, KeyParts<Columns, Key>[0]>>;
};

/** The argument of `where` and its kin: a column, or a whole condition. */
export type Subject<E, Columns, Given> = Extract<Given, string> | Predicate<Columns> | ((e: E) => Predicate<Columns>);

/** What `where` and its kin give: a comparison to finish, or the query. */
export type Filtered<Q, S extends ScopeType, Columns, Given> = unknown extends Given
  ? Narrowed<Q, S>
  : [Given] extends [string]
    ? Comparison<Narrowed<Q, S>, Lookup<Columns, Given>>
    : [Given] extends [(e: never) => infer Made]
      ? Carrying<Narrowed<Q, S>, Made>
      : TakingEach<Narrowed<Q, S>, Given, InputsOf<Columns, Given>>;

export type SubjectIn<Columns> = Ref<Columns> | object;
