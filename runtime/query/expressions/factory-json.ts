import type { ColumnType } from '../../core/definition.js';
import { InvalidQueryError } from '../../core/errors.js';
import { addTwins } from '../../core/twins.js';
import type { JsonValue } from '../../core/values.js';
import { isPlainObject, jsonNull } from '../../core/values.js';
import { nodeOf } from '../../tree/carrier.js';
import { aggregate, call, conform, predicate, value } from '../../tree/expressions.js';
import type { Node } from '../../tree/nodes.js';
import { JSON_TYPE, PICKED, TEXT } from '../../tree/value-types.js';
import type { Ref, Typed } from '../types/columns.js';
import type {
  Argument,
  ArgumentOf,
  AtPath,
  ColumnOfArgument,
  ColumnOfValue,
  Derived,
  JsonKind,
  JsonPath,
} from '../types/expressions.js';
import type { Param } from '../types/params.js';
import type { ScopeType } from '../types/scope.js';
import { Aggregate, termOf } from './aggregate.js';
import { asJson, jsonPathOf } from './calculations.js';
import { type Expression, expression } from './expression.js';
import { ScalarFunctions } from './factory-scalars.js';

type Of<S extends ScopeType, A> = ColumnOfArgument<S, A>;
type Path = readonly (string | number)[];

/** What a document of the type `T` may contain: any of its keys, and any items of its lists, at every depth. */
type Contained<T> = JsonValue extends T | null
  ? JsonValue
  : T extends readonly (infer Item)[]
    ? readonly Contained<Item>[]
    : T extends object
      ? { readonly [Key in keyof T]?: Contained<T[Key]> }
      : T;

/** What may be merged into a document of the type `T`. */
type Merging<T> = JsonValue extends T | null
  ? { readonly [key: string]: JsonValue | undefined } | Typed<'json' | 'custom'>
  : Partial<T> | { readonly '~column': { value: Partial<T> | null } };

/** A null document counts as an empty one, so that only the given keys are sure to be there. */
type AfterMerge<T> = JsonValue extends T | null ? JsonValue : null extends T ? Partial<NonNullable<T>> : T;

/** A plain value as JSON, or an expression as it is. */
function jsonOperand(given: unknown, what: string): Node {
  const node = nodeOf(given) ?? value(given === null ? jsonNull : given, JSON_TYPE, 'loose', `The value of ${what}`);
  return node.kind === 'value' ? conform(node, JSON_TYPE, 'loose') : node;
}

/** The type of a document that has been changed. */
const changed = ({ type }: Node): ColumnType => (type?.type === 'json' ? type : JSON_TYPE);

const item = (node: Node): Node => call('jsonItem', [node], TEXT);

/**
 * The functions of `e` that read, change and build JSON.
 * @twins
 */
export class JsonFunctions<in out S extends ScopeType> extends ScalarFunctions<S> {
  /**
   * The value at a path of keys and array indexes, or null if the path does not exist. The type comes from the column's
   * type in the config.
   * @example e.jsonGet('settings', 'theme').equals('dark')
   */
  jsonGet<A extends ArgumentOf<S, 'json'>, const P extends Path>(
    column: A,
    ...path: P extends JsonPath<Of<S, A>['value'], P> ? P : JsonPath<Of<S, A>['value'], P> & Path
  ): Expression<AtPath<Of<S, A>['value'], P>, JsonKind<AtPath<Of<S, A>['value'], P>>, Of<S, A>['ref']> {
    return expression(call('jsonGet', [asJson(this._node(column), 'jsonGet()')], PICKED, jsonPathOf(path)));
  }

  /**
   * The JSON with a value set at a path. The parent of the path must exist. Here a string is a value, not a column.
   * @example db.users.patch(1, (e) => ({ settings: e.jsonSet('settings', ['theme'], 'dark') }))
   */
  jsonSet<A extends ArgumentOf<S, 'json'>, const P extends Path>(
    column: A,
    path: P & JsonPath<Of<S, A>['value'], P>,
    to: AtPath<NonNullable<Of<S, A>['value']>, P> | Typed | Param,
  ): Expression<Of<S, A>['value'], 'json', Of<S, A>['ref']> {
    const json = asJson(this._node(column), 'jsonSet()');
    if (!Array.isArray(path) || path.length === 0)
      throw new InvalidQueryError('jsonSet() takes its path as a list of keys.');
    return expression(call('jsonSet', [json, jsonOperand(to, 'jsonSet()')], changed(json), jsonPathOf(path)));
  }

  /**
   * The JSON object merged with another object, whose keys win. The merge is shallow, and a null document counts as
   * `{}`.
   * @example db.users.patch(1, (e) => ({ settings: e.jsonMerge('settings', { theme: 'dark' }) }))
   */
  jsonMerge<A extends ArgumentOf<S, 'json'>>(
    column: A,
    changes: Merging<NonNullable<Of<S, A>['value']>> | Param,
  ): Expression<AfterMerge<Of<S, A>['value']>, 'json', Of<S, A>['ref']> {
    const args = [this._node(column), jsonOperand(changes, 'jsonMerge()')] as const;
    return expression(
      call(
        'jsonMerge',
        args.map((node) => asJson(node, 'jsonMerge()')),
        changed(args[0]),
      ),
    );
  }

  /**
   * Whether the JSON contains all keys and array items of a value, at any depth.
   * @example e.jsonContains('settings', { theme: 'dark', tags: ['a'] })
   */
  jsonContains<
    A extends ArgumentOf<S, 'json'>,
    O extends Contained<NonNullable<Of<S, A>['value']>> | Typed<'json' | 'custom'> | Param,
  >(column: A, part: O): Derived<boolean, 'boolean', Of<S, A> | (O extends Typed ? ColumnOfValue<O> : never)> {
    const args = [this._node(column), jsonOperand(part, 'jsonContains()')];
    return expression(
      predicate(
        'jsonContains',
        args.map((node) => asJson(node, 'jsonContains()')),
      ),
    );
  }

  /**
   * Whether a path of keys and array indexes exists in the JSON, even if its value is null.
   * @example e.jsonHas('settings', 'theme')
   */
  jsonHas<A extends ArgumentOf<S, 'json'>, const P extends Path>(
    column: A,
    ...path: P extends JsonPath<Of<S, A>['value'], P> ? P : JsonPath<Of<S, A>['value'], P> & Path
  ): Expression<boolean, 'boolean', Of<S, A>['ref']> {
    if (path.length === 0) throw new InvalidQueryError('jsonHas() needs a key after the column.');
    return expression(predicate('jsonHas', [asJson(this._node(column), 'jsonHas()')], jsonPathOf(path)));
  }

  /**
   * Builds an object from columns and expressions. Each value is read as if you had selected it directly.
   * @example e.arrayAgg(e.object({ id: 'p.id', at: 'p.created_at' }))
   */
  object<const Fields extends { readonly [key: string]: Argument<S> }>(
    fields: Fields,
  ): Expression<
    { -readonly [Key in keyof Fields]: Of<S, Fields[Key]>['value'] },
    'custom',
    Of<S, Fields[keyof Fields]>['ref']
  > {
    const keys = isPlainObject(fields) ? Object.keys(fields) : [];
    if (keys.length === 0)
      throw new InvalidQueryError('object() takes an object with one or more columns or expressions.');
    const nodes = this._nodes(Object.values(fields));
    const members = { keys, types: nodes.map(({ type }) => type) };
    return expression(call('jsonObject', nodes.map(item), { type: 'json', members }));
  }

  /**
   * Aggregates the values into an array, or `[]` if there are no rows. Each value is read as if you had selected it
   * directly.
   * @example e.arrayAgg('t.name').distinct().orderBy('t.name')
   */
  arrayAgg<A extends Ref<S['columns']> | Typed>(x: A): Aggregate<S, Of<S, A>['value'][], 'custom'> {
    return new Aggregate(aggregate('arrayAgg', [item(termOf(x, this._scope))], TEXT), this._scope);
  }
}

addTwins(JsonFunctions);
