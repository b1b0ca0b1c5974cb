import type { Skip } from '../../../core/values.js';
import type { Column, Input, Lookup, Quoted, Ref, Typed } from '../columns.js';
import type { ByKey, KeyOperand, KeyParts } from '../conditions.js';
import type { Done, Findings, NoFindings } from '../inference.js';
import type { Inferred, InPlaceOf, KeysIn, Literal, Or, RequiredKeys, ResultOf } from './given.js';
import type { Mistake, NoColumn, Told, ValueFor } from './messages.js';

type NameProblem<Columns, Name> = Name extends string
  ? Name extends Ref<Columns>
    ? never
    : Mistake<NoColumn<Name>>
  : never;

/** `Usual`, unless the argument is a string that names no column. */
export type ColumnArgument<Usual, Columns, Given, D> = [D, Findings<NameProblem<Columns, Given>>] extends [
  Done,
  NoFindings,
]
  ? Usual
  : Given extends string
    ? NoInfer<Mistake<NoColumn<Given>>>
    : Given & symbol;

type OperandProblem<Columns, Key, Value, C extends Column = Lookup<Columns, KeyParts<Columns, Key>[0]>> = [
  Exclude<Value, undefined>,
] extends [ByKey<Columns>[Key & keyof ByKey<Columns>]]
  ? Told<Value, `${Key & string} may be undefined. To omit the condition, write value ?? skip`>
  : KeyParts<Columns, Key>[1] extends
        | 'BETWEEN'
        | `${string}LIKE`
        | (C extends { hidden: true } ? '!=' | `${'<' | '>'}${string}` : never)
    ? KeyOperand<C, KeyParts<Columns, Key>[1]>
    : ValueFor<C['name'], Exclude<Input<C>, null>>;

/** The runtime reads more spellings than the types list, and a helper's query may have more tables than its type. */
type UnknownKey<Columns, Key, Value> = Key extends Quoted | `${keyof Columns & string} ${string}`
  ? never
  : Key extends `${infer Table}.${string}`
    ? [Extract<keyof Columns, `${Table}.${string}`>] extends [never]
      ? never
      : Told<Value, NoColumn<Key>>
    : Told<Value, NoColumn<Key extends `${infer Name} ${string}` ? Name : Key>>;

/** The common case, which costs least to see. */
type IsOwnValue<Columns, Key, Value> = Key extends keyof Columns
  ? Value extends Lookup<Columns, Key>['value']
    ? true
    : false
  : false;

type KeyProblem<Columns, Key, Value> = Key extends '$and' | '$or' | '$not'
  ? GroupProblem<Columns, Key, Value extends readonly (infer Each)[] ? Each : Value>
  : IsOwnValue<Columns, Key, Value> extends true
    ? never
    : Key extends keyof ByKey<Columns>
      ? Record<Key, Value> extends Pick<ByKey<Columns>, Key>
        ? never
        : OperandProblem<Columns, Key, Value>
      : UnknownKey<Columns, Key, Value>;

type GroupProblem<Columns, Key, Each> = [ConditionProblems<Columns, Each>] extends [never]
  ? never
  : Key extends '$not'
    ? MendedCondition<Columns, Each>
    : readonly (MendedCondition<Columns, Each> | Typed | Skip)[];

type KeyProblems<Columns, Given, Key = RequiredKeys<Given>> = Key extends keyof Given
  ? KeyProblem<Columns, Key, Given[Key]>
  : never;

type ConditionProblems<Columns, Given> = Given extends string
  ? NameProblem<Columns, Given>
  : Given extends Literal<Given>
    ? KeyProblems<Columns, Given>
    : Given extends Typed
      ? Given extends Typed<'boolean'>
        ? never
        : 'A condition must be true or false. Add a comparison to this expression'
      : Given extends boolean
        ? 'A condition must be an object or an expression. To omit it, use when() or skip'
        : undefined extends Given
          ? 'A condition is missing. A callback must return it'
          : never;

type MendedCondition<Columns, Given> = [Literal<Given>] extends [never]
  ? ConditionProblems<Columns, Given>
  : {
      readonly [Key in KeysIn<Literal<Given>> | keyof Columns]?: Or<
        ConditionProblemAt<Columns, Literal<Given>, Key>,
        unknown
      >;
    };

type ConditionProblemAt<Columns, Given, Key> = Given extends unknown
  ? KeyProblems<Columns, Given, Key & RequiredKeys<Given>>
  : never;

type Checked<Columns, Given> = string extends keyof Columns ? never : ConditionProblems<Columns, Inferred<Given>>;

// Before a call, `Given` stands for anything, and these three are then `Usual`. So a wrapper or a mock can still have a
// method's type. The branch for `never` is where the compiler infers `Given`.
type WrongCondition<Usual, E, Columns, Given, Each = Given> = Each extends null | undefined
  ? Usual
  : NonNullable<unknown> extends Each
    ? Usual
    : Each extends never
      ? Each
      : NoInfer<InPlaceOf<Given, E, MendedCondition<Columns, ResultOf<Given>>>>;

/** `Usual`, unless the condition has a key that is no column, or a value that its column does not take. */
export type ConditionArgument<Usual, E, Columns, Given, D> = [D, Findings<Checked<Columns, Given>>] extends [
  Done,
  NoFindings,
]
  ? Usual
  : WrongCondition<Usual, E, Columns, Given>;

/** The same for several conditions. */
export type ConditionArguments<Usual extends readonly unknown[], Columns, Given extends readonly unknown[], D> = [
  D,
  Findings<Checked<Columns, Given[number]>>,
] extends [Done, NoFindings]
  ? Usual
  : [D] extends [never]
    ? Extract<Given, symbol[]>
    : EachMended<Columns, Given, D>;

type EachMended<Columns, Given extends readonly unknown[], D> = [Given, D] extends [
  infer Each extends readonly unknown[],
  Done,
]
  ? { [At in keyof Each]: [Checked<Columns, Each[At]>] extends [never] ? Each[At] : MendedCondition<Columns, Each[At]> }
  : never;
