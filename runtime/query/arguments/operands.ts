import { InvalidQueryError } from '../../core/errors.js';
import { escapeEach, isPlainObject, isSet, jsonNull, kindOf, skip } from '../../core/values.js';
import { nodeOf } from '../../tree/carrier.js';
import {
  call,
  conform,
  FALSE,
  inList,
  joinAll,
  junction,
  labelOf,
  loose,
  not,
  predicate,
  scalar,
  subquery,
  value,
} from '../../tree/expressions.js';
import type { Node } from '../../tree/nodes.js';
import { projection } from '../../tree/sources.js';
import { projectionOf } from '../../tree/statements.js';
import { inSharedUnit, mixesUnits, toUnix } from '../../tree/unix-times.js';
import { comparable, isLoose, TEXT, TIMESTAMP, typeOfValue } from '../../tree/value-types.js';

function isJson({ type }: Node): boolean {
  return type?.type === 'json' && !type.array;
}

/** PostgreSQL has no `=` for these, so they are compared by their text. */
function lacksEquality({ type }: Node): boolean {
  return (
    type?.type === 'other' &&
    !type.as &&
    !type.array &&
    /^(point|polygon|xml|jsonpath|\w+_snapshot|refcursor)$/.test(type.native ?? '')
  );
}

function checkData(data: unknown, left: Node): void {
  if (data === undefined || data === skip) {
    throw new InvalidQueryError(
      `${labelOf(left)} is compared with ${data === skip ? 'skip' : 'undefined'}. To omit a condition, use skip in an object, or when().`,
    );
  }
  if (!left.type && (isPlainObject(data) || Array.isArray(data))) {
    throw new InvalidQueryError(`${labelOf(left)} is compared with ${kindOf(data)}. Pass a single value, or use in().`);
  }
}

/** Two moments, of which one or both are Unix times. Where an index could serve the left one, it stays as it is. */
function inOneUnit(left: Node, right: Node, operator = ''): [left: Node, right: Node] {
  const moment = (node: Node): Node =>
    node.type?.type === 'date' ? call('midnight', [node], TIMESTAMP) : inSharedUnit(node, [left, right]);
  if (left.type?.unit && /^[<>]=?$/.test(operator))
    return [left, toUnix(right, left.type, operator === '<' || operator === '>=' ? 'CEILING' : 'FLOOR')];
  if (operator !== 'in' || right.kind !== 'subquery') return [moment(left), moment(right)];
  const { outputs } = projectionOf(right.query);
  const moments = outputs.map((output) => ({ ...output, node: moment(output.node) }));
  return [moment(left), subquery({ ...right.query, projection: projection(moments) }, moments[0]?.node.type)];
}

/** Both sides of a comparison, each fitted to the other. */
function sides(subject: Node, data: unknown, operator?: string): [left: Node, right: Node] {
  const given = nodeOf(data);
  if (given && mixesUnits([subject, given])) return inOneUnit(subject, given, operator);
  let left = subject;
  let right: Node;
  if (given) {
    if (given.type && !isJson(given)) left = scalar(left, given.type);
    right = conform(left.type && !isJson(left) ? scalar(given, left.type) : given, left.type, 'compare', labelOf(left));
    if (!isLoose(right)) left = conform(left, right.type, 'compare', labelOf(right));
    if (left.type && right.type && !comparable(left.type, right.type)) {
      throw new InvalidQueryError(
        `${labelOf(left)} is ${left.type.type}, and cannot be compared with ${right.type.type}. Cast one of them.`,
      );
    }
    if (!left.type && isLoose(right) && right.kind === 'value') right = value(right.value, undefined, 'compare');
  } else {
    checkData(data, left);
    if (typeof data !== 'object' && typeof data !== 'symbol') left = scalar(left, typeOfValue(data));
    right = value(data, left.type, 'compare', labelOf(left));
  }
  if (left.type?.type === 'date' && right.type?.type === 'timestamp') left = call('midnight', [left], right.type);
  if (right.type?.type === 'date' && left.type?.type === 'timestamp') right = call('midnight', [right], left.type);
  if (lacksEquality(left)) {
    const typed = right.kind === 'value' ? { ...right, use: 'loose' as const } : right;
    return [call('text', [left], TEXT), call('text', [typed], TEXT)];
  }
  if (!isJson(left) || !isJson(right)) return [left, right];
  return [call('comparableJson', [left], left.type), call('comparableJson', [right], right.type)];
}

/** `=`, `<` and their kin. */
export function compare(operator: string, subject: Node, data: unknown): Node {
  if (data === null) {
    throw new InvalidQueryError(
      `${labelOf(subject)} is compared with null, which never matches. Use isNull() or isNotNull().`,
    );
  }
  return predicate(operator, sides(subject, data, operator));
}

export function distinctFrom(subject: Node, data: unknown): Node {
  if (data === null) return predicate('isNotNull', [subject]);
  const [left, right] = sides(subject, data);
  // A parameter may be null here.
  return predicate('isDistinctFrom', [
    left,
    right.kind === 'value' && nodeOf(data) ? { ...right, use: 'loose' } : right,
  ]);
}

export function between(name: string, subject: Node, low: unknown, high: unknown): Node {
  const { args } = compare('>=', subject, low);
  return predicate(name, [...args, compare('<=', args[0] as Node, high).args[1] as Node]);
}

/** Whether a list is a value of this type, rather than several. */
export function holdsLists({ type }: Node): boolean {
  return (
    type !== undefined &&
    (type.array !== undefined || type.type === 'json' || type.type === 'set' || type.type === 'vector')
  );
}

export function among(subject: Node, data: unknown, negated: boolean): Node {
  const node = nodeOf(data);
  if (node?.kind === 'value') return inList(subject, node.value, negated);
  if (node) {
    const [left, right] = sides(subject, data, 'in');
    const list = right.kind === 'subquery' ? right : node;
    return predicate(negated ? 'notIn' : 'in', [left, call('listed', [list], list.type)]);
  }
  if (!Array.isArray(data) && !isSet(data)) {
    throw new InvalidQueryError(`${labelOf(subject)} needs a list or a subquery for in(), not ${kindOf(data)}.`);
  }
  const members = [...data];
  if (members.length === 0) return negated ? not(FALSE) : FALSE;
  if (holdsLists(subject) || lacksEquality(subject) || members.some(nodeOf)) {
    const tests = members.map((member) =>
      member === null ? predicate('isNull', [subject]) : compare('=', subject, member),
    );
    const any = joinAll('or', tests) as Node;
    return negated ? not(any) : any;
  }
  for (const member of members) checkData(member, subject);
  return inList(subject, members, negated);
}

/** An expression as text, for the functions that take nothing else. */
export function asText(node: Node, what: string): Node {
  const { type } = node;
  const text = conform(scalar(node, TEXT), TEXT, 'loose');
  if (!type || text.type?.type === 'text' || type.type === 'any') return text;
  if (type.type === 'other' && !type.array) return call('text', [node], TEXT);
  throw new InvalidQueryError(
    `${what} takes text, and ${labelOf(node).replace(/^The /, 'the ')} is ${type.type}. Cast it first.`,
  );
}

function pattern(subject: Node, data: unknown, what: string): Node {
  const node = nodeOf(data);
  if (node) return asText(node, what);
  if (typeof data === 'string') return value(data, subject.type?.codec ? TEXT : (subject.type ?? TEXT), 'compare');
  throw new InvalidQueryError(`${labelOf(subject)} needs a string for ${what}, not ${kindOf(data)}.`);
}

/** `like`, `notLike`, `ilike` or `regexp`. */
export function matches(name: string, subject: Node, data: unknown): Node {
  const left = asText(subject, `${name}()`);
  return predicate(name, [left, pattern(left, data, `${name}()`)]);
}

/** LIKE for text whose wildcards mean themselves, between the wildcards given. */
export function holds(
  what: string,
  subject: Node,
  before: string,
  data: unknown,
  after: string,
  options?: unknown,
): Node {
  const left = asText(subject, what);
  const given = pattern(left, data, what);
  let text = given;
  if (typeof data === 'string')
    text = pattern(left, before + escapeEach(data, /[!%_[]/g, (found) => `!${found}`) + after, what);
  else {
    for (const mark of '!%_[') text = call('replace', [text, loose(mark), loose(`!${mark}`)], TEXT);
    text = call('concat', [loose(before), text, loose(after)], TEXT);
  }
  return ignoresCase(options, what)
    ? predicate('likeInAnyCase', [left, text, given], `${before}#${after}`)
    : predicate('likeEscaped', [left, text]);
}

function ignoresCase(options: unknown, what: string): boolean {
  if (options === undefined) return false;
  const { ignoreCase = false, ...others } = isPlainObject(options) ? options : { options };
  if (typeof ignoreCase === 'boolean' && Object.keys(others).length === 0) return ignoreCase;
  throw new InvalidQueryError(`The only option of ${what} is ignoreCase, which is true or false.`);
}

export function equals(subject: Node, data: unknown, options: unknown): Node {
  const what = 'equals()';
  if (!ignoresCase(options, what) || data === null) return compare('=', subject, data);
  const left = asText(subject, `${what} with ignoreCase`);
  return predicate('equalsInAnyCase', [left, pattern(left, data, what)]);
}

const signs = new Set<unknown>(['=', '<>', '<', '<=', '>', '>=']);
const patternNames: Readonly<Record<string, string>> = { LIKE: 'like', 'NOT LIKE': 'notLike', ILIKE: 'ilike' };

/** An operator as the tree names it. */
export function operatorNamed(given: unknown): string {
  if (signs.has(given)) return given as string;
  const operator = typeof given === 'string' ? given.toUpperCase() : '';
  if (operator === '!=') return '<>';
  if (Object.hasOwn(patternNames, operator)) return patternNames[operator] as string;
  throw new InvalidQueryError('The operator must be one of =, !=, <, <=, >, >=, LIKE, NOT LIKE and ILIKE.');
}

/** A comparison as a condition object makes it: null means IS NULL, and a list means IN. */
export function matchKey(subject: Node, given: unknown, data: unknown): Node {
  if (given === 'BETWEEN') {
    if (Array.isArray(data) && data.length === 2) return between('between', subject, data[0], data[1]);
    throw new InvalidQueryError(`${labelOf(subject)} needs a list of two values for BETWEEN.`);
  }
  const operator = given === '=' ? given : operatorNamed(given);
  if (!signs.has(operator)) return matches(operator, subject, data);
  if (operator === '=' || operator === '<>') {
    // In a column that cannot be NULL, null is what JSON's null reads and writes as.
    const required = subject.kind === 'column' && subject.definition && !subject.definition.nullable;
    if (data === null && required && isJson(subject)) {
      const isNull = joinAll('or', [predicate('isNull', [subject]), compare('=', subject, jsonNull)]) as Node;
      return operator === '=' ? isNull : not(isNull);
    }
    if (data === null) return predicate(operator === '=' ? 'isNull' : 'isNotNull', [subject]);
    if (Array.isArray(data) && !holdsLists(subject)) return among(subject, data, operator === '<>');
  }
  return compare(operator, subject, data);
}

/** That a column reads as something else than null, as JSON's own null does not. */
export function readsNotNull(subject: Node): Node | undefined {
  return junction(
    'and',
    predicate('isNotNull', [subject]),
    isJson(subject) ? compare('<>', subject, jsonNull) : undefined,
  );
}

/** IS TRUE or IS FALSE, which unlike `=` is never null. */
export function truth(subject: Node, wanted: boolean): Node {
  // An untyped column may hold any number but 0 for true.
  const test = wanted ? compare('<>', subject, false) : compare('=', subject, false);
  return joinAll('and', [predicate('isNotNull', [subject]), test]) as Node;
}
