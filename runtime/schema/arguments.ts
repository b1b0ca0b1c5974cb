import { InvalidQueryError } from '../core/errors.js';
import { splitReference } from '../core/names.js';
import { isPlainObject, kindOf } from '../core/values.js';
import type { Collation, TablePath } from './blueprint.js';
import type { CollationOptions, IndexPart } from './options.js';

export function invalid(message: string): never {
  throw new InvalidQueryError(message);
}

export function checkText(text: unknown, what: string): string {
  return typeof text === 'string' ? text : invalid(`${what} must be a string, not ${kindOf(text)}.`);
}

export function checkIdentifier(name: unknown, what: string): string {
  const text = checkText(name, `The name of ${what}`);
  return text === '' || text.includes('\0') ? invalid(`The name of ${what} cannot be empty or contain U+0000.`) : text;
}

export function optionalName(name: unknown, what: string): string | undefined {
  return name === undefined ? undefined : checkIdentifier(name, what);
}

export function columnList(columns: string | readonly string[]): string[] {
  const names = [columns].flat().map((name) => checkIdentifier(name, 'a column'));
  return names.length > 0 ? names : invalid('The list of columns is empty. Name at least one.');
}

export function checkWholeNumber(size: unknown, what: string, least: number): number {
  const fits = Number.isSafeInteger(size) && (size as number) >= least;
  return fits ? (size as number) : invalid(`${what} must be a whole number, ${least} or more.`);
}

/** For a word that goes into SQL unquoted. */
export function checkWord(word: unknown, what: string): string {
  const text = checkText(word, what);
  return /^[a-z]\w*$/i.test(text) ? text : invalid(`${what} must contain only letters, digits and underscores.`);
}

export function checkChoice<const T extends string>(value: unknown, choices: readonly T[], what: string): T {
  const chosen = choices.find((choice) => typeof value === 'string' && choice === value.toLowerCase());
  return chosen ?? invalid(`${what} must be one of: ${choices.join(', ')}.`);
}

export function collationOf(name: string, options: CollationOptions | undefined): Collation {
  return { name: checkIdentifier(name, 'a collation'), ifExists: options?.ifExists === true };
}

export function indexPartOf(part: string | IndexPart): IndexPart {
  if (typeof part === 'string') return { column: checkIdentifier(part, 'a column') };
  if (!isPlainObject(part) || (part.column === undefined) === (part.expression === undefined)) {
    invalid("A part of an index must be a column's name, { column } or { expression }.");
  }
  return { ...part };
}

/** Reads `books` or `archive.books`. A name that holds a dot is written in double quotes. */
export function tableName(reference: string, defaultSchema: string | undefined): TablePath {
  const [first, second, ...rest] = splitReference(checkIdentifier(reference, 'a table')) ?? [];
  if (first === undefined || rest.length > 0) {
    invalid(`"${reference}" is neither table nor schema.table. Write a name that contains a dot in double quotes.`);
  }
  return second === undefined ? { schema: defaultSchema, name: first } : { schema: first, name: second };
}
