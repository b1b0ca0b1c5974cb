// What the engines' JSON templates share. Where JSON is text, `jsonItem` prints any value as its JSON, never as NULL.

import { shown } from '../core/arguments.js';
import type { ColumnType } from '../core/definition.js';
import { InvalidQueryError } from '../core/errors.js';
import { isPlainObject, jsonNull, kindOf } from '../core/values.js';
import type { CallNode, ValueNode } from '../tree/nodes.js';
import { Parameter } from '../tree/nodes.js';
import { pathOf, verbatim } from './functions.js';
import type { Printer } from './printer.js';
import { encode } from './printer.js';

/** How a value travels inside JSON. Whatever a JSON number would round goes as text. */
export function carriedAs(type: ColumnType | undefined): 'number' | 'boolean' | 'json' | 'bytes' | 'text' | undefined {
  if (!type || type.array) return type && 'text';
  if (type.type === 'int' || type.type === 'float') return 'number';
  if (type.type === 'binary' || type.as === 'bytes') return 'bytes';
  return type.type === 'boolean' || type.type === 'json' ? type.type : 'text';
}

export const BOOLEAN_ITEM = "CASE WHEN $?0 THEN 'true' WHEN NOT ($?0) THEN 'false' ELSE 'null' END";

/** The pieces of an object's text, for a template to join. */
export function objectPieces({ type }: CallNode, p: Printer): string[] {
  const pieces = type?.members?.keys?.flatMap((key, at) => [
    verbatim(p.syntax.codecs.literal(`${at ? ',' : '{'}${JSON.stringify(key)}:`)),
    `$${at}`,
  ]);
  return [...(pieces ?? []), "'}'"];
}

/** The second argument as parsed JSON, if it is a plain value or a parameter; otherwise undefined. */
export function givenJson({ args: [, given] }: CallNode, p: Printer): unknown {
  if (given?.kind !== 'value') return undefined;
  const data = p.resolve(given);
  if (data instanceof Parameter) return undefined;
  return data === null ? null : JSON.parse(encode(p.dialect, data, given.type, 'compare', given.label) as string);
}

/** What `jsonContains` was given. JSON would leave out a key without a value, and so find more rows. */
export function checkContained(node: CallNode, p: Printer): unknown {
  const part = givenJson(node, p);
  if (part === undefined) return part;
  JSON.stringify(p.resolve(node.args[1] as ValueNode), (key, member) => {
    if ((member === jsonNull && !key) || !/undefined|symbol|function/.test(typeof member)) return member;
    throw new InvalidQueryError(`jsonContains() has no value for ${shown(key)}. Pass a value, or remove the key.`);
  });
  return part;
}

/** The starts of a path that come before a position. Some engines would take any value there for a list of one. */
export function listsOn(node: CallNode): (string | number)[][] {
  const path = pathOf(node);
  return path.flatMap((step, at) => (typeof step === 'number' ? [path.slice(0, at)] : []));
}

/** The object that `jsonMerge` was given, which is checked here because it may be a parameter's value. */
export function checkMerged(node: CallNode, p: Printer): unknown {
  const given = givenJson(node, p);
  if (given === undefined || isPlainObject(given)) return given;
  throw new InvalidQueryError(`jsonMerge() takes an object, not ${kindOf(given)}.`);
}
