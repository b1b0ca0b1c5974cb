import type { JsonValue } from '../../core/values.js';
import type { Expression } from '../expressions/expression.js';
import type {
  Column,
  Kind,
  KindOfValue,
  Lookup,
  NullIn,
  NumericKind,
  Ref,
  RefOfKind,
  TextKind,
  Typed,
} from './columns.js';
import type { Param } from './params.js';
import type { ScopeType } from './scope.js';

/** An operand of `e`'s functions: a column, an expression, or any value but a string. */
export type Argument<S extends ScopeType> =
  Ref<S['columns']> | Typed | Param | number | bigint | boolean | Date | Uint8Array | null;

export type ArgumentOf<S extends ScopeType, K> = RefOfKind<S['columns'], K> | Typed<K> | Param;
export type NumberArgument<S extends ScopeType> = ArgumentOf<S, NumericKind> | number | bigint;
export type TextArgument<S extends ScopeType> = ArgumentOf<S, TextKind>;
export type DateArgument<S extends ScopeType> = ArgumentOf<S, 'date' | 'timestamp'> | Date;

/** The column that an operand amounts to. */
export type ColumnOfArgument<S extends ScopeType, A> = A extends string ? Lookup<S['columns'], A> : ColumnOfValue<A>;

export type ColumnOfValue<A> = A extends { readonly '~column': infer C extends Column }
  ? C
  : A extends Param
    ? Column<never, never, '', never>
    : Column<
        A extends number ? number : A extends bigint ? bigint : A extends boolean ? boolean : A,
        KindOfValue<A>,
        '',
        never
      >;

export type ExpressionOf<C extends Column> = Expression<C['value'], C['kind'], C['ref']>;

/** An expression that is null whenever one of the operands `C` is. */
export type Derived<Value, K, C extends Column> = Expression<Value | NullIn<C['value']>, K, C['ref']>;

/** The numeric kind of a column, told by its value where its kind is unknown. */
type Numeric<C> =
  C extends Column<infer Value, infer K>
    ? Kind extends K
      ? [NonNullable<Value>] extends [bigint]
        ? 'bigint'
        : [NonNullable<Value>] extends [string]
          ? 'decimal'
          : [NonNullable<Value>] extends [number]
            ? 'int'
            : 'float'
      : K
    : never;

type Widest<Kinds> = 'float' extends Kinds
  ? 'float'
  : 'decimal' extends Kinds
    ? 'decimal'
    : 'bigint' extends Kinds
      ? 'bigint'
      : 'int';

type NumberOf<K, C> = K extends 'decimal'
  ? string
  : K extends 'bigint'
    ? C extends Column
      ? Numeric<C> extends 'bigint'
        ? NonNullable<C['value']>
        : never
      : never
    : number;

/** The result of arithmetic on the operands `C`. */
export type Arithmetic<C extends Column, K = Widest<Numeric<C>>> = Derived<NumberOf<K, C>, K, C>;

/** Integers divide to a fraction. A division by zero is null, so only a divisor that is a known number rules that out. */
export type Quotient<
  C extends Column,
  Divisor,
  K = Widest<Numeric<C>> extends 'decimal' ? 'decimal' : 'float',
> = Derived<NumberOf<K, C> | ByZero<Divisor>, K, C>;

export type ByZero<Divisor> = [Divisor] extends [number | bigint]
  ? 0 extends Divisor
    ? null
    : 0n extends Divisor
      ? null
      : never
  : null;

/** The column for a value that is any one of `C`, leaving nulls aside. */
export type Common<C extends Column> = [C['kind']] extends [NumericKind]
  ? Column<NumberOf<Widest<C['kind']>, C>, Widest<C['kind']>, '', C['ref']>
  : 'decimal' extends C['kind']
    ? Column<
        Kind extends C['kind'] ? NonNullable<C['value']> : string,
        Kind extends C['kind'] ? Kind : 'decimal',
        '',
        C['ref']
      >
    : Column<NonNullable<C['value']>, C['kind'], '', C['ref']>;

type NeverNull<C> = C extends Column
  ? null extends C['value']
    ? never
    : [C['value']] extends [never]
      ? never
      : true
  : never;

/** The first of `C` that is not null. */
export type FirstOf<C extends Column> = Expression<
  Common<C>['value'] | ([NeverNull<C>] extends [never] ? null : never),
  Common<C>['kind'],
  C['ref']
>;

/** Any one of `C`, or else `Otherwise`. */
export type OneOf<C extends Column, Otherwise = never> = Expression<
  Common<C>['value'] | NullIn<C['value']> | Otherwise,
  Common<C>['kind'],
  C['ref']
>;

export interface CastTypes {
  integer: Column<number, 'int'>;
  bigint: Column<bigint, 'bigint'>;
  float: Column<number, 'float'>;
  decimal: Column<string, 'decimal'>;
  text: Column<string, 'text'>;
  boolean: Column<boolean, 'boolean'>;
  date: Column<string, 'date'>;
  timestamp: Column<Date, 'timestamp'>;
  json: Column<JsonValue, 'json'>;
}

export type DayUnit = 'year' | 'quarter' | 'month' | 'week' | 'day';
export type TimeUnit = DayUnit | 'hour' | 'minute' | 'second';
export type DatePart = TimeUnit | 'dayOfWeek' | 'dayOfYear' | 'epoch';

/** A date stays a date, unless the unit is shorter than a day. */
export type Moved<X extends Column, Unit, C extends Column = X> = [X['kind'], Unit] extends ['date', DayUnit]
  ? Derived<string, 'date', C>
  : Kind extends X['kind']
    ? Derived<Date | (string extends X['value'] ? string : never), 'timestamp', C>
    : Derived<Date, 'timestamp', C>;

type Step<T, Key> = JsonValue extends T | null ? JsonValue : Inside<T, Key>;

type Inside<T, Key> = T extends readonly (infer Item)[]
  ? Key extends number
    ? Item | null
    : null
  : T extends object
    ? Key extends keyof T
      ? Exclude<T[Key], undefined> | (undefined extends T[Key] ? null : string extends keyof T ? null : never)
      : null
    : null;

/** The type at a path inside JSON. */
export type AtPath<T, Path> = unknown extends T
  ? unknown
  : JsonValue extends T | null
    ? JsonValue
    : Path extends readonly [infer Key, ...infer Rest]
      ? AtPath<Step<T, Key>, Rest>
      : T;

type KeysIn<T> = T extends readonly unknown[] ? number : T extends object ? keyof T : never;

type Walked<T, Path, Depth> = Depth extends readonly [unknown, ...infer Less]
  ? Path extends readonly [infer Key, ...infer Rest]
    ? Walked<Step<T, Key>, Rest, Less>
    : never
  : T;

type Depths = { '0': []; '1': [0]; '2': [0, 0]; '3': [0, 0, 0]; '4': [0, 0, 0, 0]; '5': [0, 0, 0, 0, 0] };

type KeyAt<T, Given> = unknown extends T
  ? Given
  : JsonValue extends T | null
    ? Given
    : Given extends KeysIn<T>
      ? Given
      : KeysIn<T>;

/** The path itself if the type has it, and otherwise with the keys that it could have. */
export type JsonPath<T, Path> = {
  [At in keyof Path]: At extends keyof Depths ? KeyAt<Walked<T, Path, Depths[At]>, Path[At]> : Path[At];
};

export type JsonKind<T> = [NonNullable<T>] extends [number]
  ? 'float'
  : [NonNullable<T>] extends [string]
    ? 'text'
    : Kind;

type Bound = 'unbounded preceding' | 'current row' | 'unbounded following' | `${number} ${'preceding' | 'following'}`;
type LowerFrame = `${'rows' | 'range'} between ${Bound} and ${Bound}` | `${'rows' | 'range'} ${Bound}`;

/** A sort term, from `asc()` or `desc()` on an expression. */
export interface Ordered {
  readonly '~ordered': true;
}

export type OrderArgument<S extends ScopeType> =
  Ref<S['columns']> | `${Ref<S['columns']>} ${'asc' | 'desc'}` | Typed | Ordered;

/** The window of a window function. */
export interface WindowSpec<S extends ScopeType> {
  readonly partitionBy?: readonly (Ref<S['columns']> | Typed)[] | undefined;
  readonly orderBy?: readonly OrderArgument<S>[] | undefined;
  /** As in SQL: `'rows between 2 preceding and current row'`. */
  readonly frame?: LowerFrame | `ROWS ${string}` | `RANGE ${string}` | undefined;
}
