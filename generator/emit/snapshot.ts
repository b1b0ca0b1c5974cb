import { join } from 'node:path';
import type { Choices } from '../config/options.js';
import { validateConfig, validateSavedOptions } from '../config/validate.js';
import { generatorEngines } from '../engines/registry.js';
import { displayPath, textIfExists } from '../files.js';
import type { SchemaModel } from '../model/schema.js';
import { Problem } from '../problem.js';
import { isGenerated, refuseForeign, snapshotName } from './write.js';

/** What `schema.json` holds. */
export interface Snapshot extends Choices {
  readonly model: SchemaModel;
  /** The source files that were written, by their paths in `<out>`. */
  readonly files: readonly string[];
}

/** A `schema.json` of ours that cannot be used as it is. Generating from the database replaces it. */
export class DamagedSnapshot extends Problem {
  /** The flags, where they survived. */
  readonly choices: Choices | undefined;

  constructor(path: string, text: string) {
    const fault = /^<{7} /m.test(text) ? 'has merge conflicts' : 'is damaged';
    super(`${displayPath(path)} ${fault}. Run "tablewright generate" on the database to write it again.`);
    try {
      this.choices = { flags: validateConfig(JSON.parse(/"flags": (\{[^}]*\})/.exec(text)?.[1] ?? '')), config: {} };
    } catch {}
  }
}

const formatVersion = 1;

/** JSON in which each column, index and key has one line, so that a change to it is one line of a diff. */
function jsonLines(value: unknown, indent: string): string {
  const isList = Array.isArray(value);
  const items = typeof value === 'object' && value !== null ? Object.entries(value) : [];
  const flat = isList && indent.length > 2 && items.every(([, item]) => typeof item !== 'object');
  if (items.length === 0 || flat || indent.length > (isList ? 6 : 4)) return JSON.stringify(value);
  const lines = items.map(
    ([key, item]) => `${indent}  ${isList ? '' : `${JSON.stringify(key)}: `}${jsonLines(item, `${indent}  `)}`,
  );
  return `${isList ? '[' : '{'}\n${lines.join(',\n')}\n${indent}${isList ? ']' : '}'}`;
}

export function snapshotText({ flags, config, model, files }: Snapshot): string {
  return `${jsonLines({ formatVersion, generator: 'tablewright', flags, config, ...model, files }, '')}\n`;
}

/** Editors take the file for JSON with comments, and may leave those or trailing commas in it. */
function parseLeniently(text: string): Record<string, unknown> | undefined {
  const stringOrComment = /("(?:[^"\\]|\\.)*")|\/\/.*|\/\*[\s\S]*?\*\//g;
  const stringOrTrailingComma = /("(?:[^"\\]|\\.)*")|,(?=\s*[\]}])/g;
  const attempts = [() => text, () => text.replace(stringOrComment, '$1').replace(stringOrTrailingComma, '$1')];
  for (const attempt of attempts) {
    try {
      return JSON.parse(attempt()) ?? undefined;
    } catch {}
  }
  return undefined;
}

function isWhole({ model, files, flags, config }: Snapshot): boolean {
  const isNamed = (item: { readonly name: string }): boolean => typeof item.name === 'string';
  try {
    for (const part of [flags, config]) validateSavedOptions(part);
    return (
      Object.hasOwn(generatorEngines, model.engine) &&
      [model.connectionSchema, model.defaultSchema, ...files].every((text) => typeof text === 'string') &&
      [...model.tables, ...model.enums, ...model.domains, ...model.routines].every(isNamed) &&
      model.tables.every(
        ({ columns, uniques, indexes, foreignKeys, checks }) =>
          [uniques, indexes, foreignKeys, checks].every(Array.isArray) &&
          columns.every((column) => isNamed(column) && typeof column.type.family === 'string'),
      )
    );
  } catch {
    return false;
  }
}

/** What the last run left in `<out>`; undefined if there was none. */
export function readSnapshot(out: string): Snapshot | undefined {
  const path = join(out, snapshotName);
  const text = textIfExists(path);
  if (text === undefined) return undefined;
  const parsed = parseLeniently(text);
  const isOurs =
    /"generator"\s*:\s*"tablewright"/.test(text) || (!parsed && isGenerated(textIfExists(join(out, 'index.ts'))));
  if (!isOurs) refuseForeign(out, [snapshotName]);
  const { formatVersion: version, generator: _, flags, config, files, ...model } = parsed ?? {};
  if (typeof version === 'number' && version > formatVersion) {
    throw new Problem(
      `${displayPath(path)} has format ${version}, from a newer tablewright. Run: npm install tablewright@latest`,
    );
  }
  const snapshot = { flags, config, files, model } as unknown as Snapshot;
  if (version !== formatVersion || !isWhole(snapshot)) throw new DamagedSnapshot(path, text);
  return snapshot;
}
