import { TablewrightError } from '../../core/errors.js';
import { readFileBytes } from '../../platform/host.js';

export function badConfig(message: string, cause?: unknown): never {
  throw new TablewrightError('INVALID_CONFIG', message, { cause });
}

export function readNamedFile(path: string, what: string): Uint8Array {
  try {
    return readFileBytes(path);
  } catch (cause) {
    return badConfig(`Cannot read the file "${path}" that ${what} names.`, cause);
  }
}

/** A percent sign that starts no valid escape is taken as typed. */
export function unescaped(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

export function cut(text: string, at: number): [string, string] {
  return at < 0 ? [text, ''] : [text.slice(0, at), text.slice(at + 1)];
}

/** Names are compared without case, spaces, dashes or underscores. */
export function keyOf(name: string): string {
  return name.toLowerCase().replace(/[\s_-]/g, '');
}

/** `URLSearchParams` writes a space as `+`, but by hand a `+` is itself. A login's is always taken as typed. */
function withSpaces(key: string, value: string): string {
  if (/^(?:user|uid|pwd)|password$/.test(key) || value.includes('%20')) return value;
  if (/^[\w*.%+-]*$/.test(value)) return value.replaceAll('+', ' ');
  return key === 'options' ? value.replace(/(?<=(?:^|\+)-c)\+|\+(?=-)/g, ' ') : value;
}

/** The parameters of a URL or connection string, by their names as `keyOf` writes them. */
export class UrlParameters extends Map<string, string> {
  /** The first of these that has a value. */
  text(...names: string[]): string | undefined {
    return names.map((name) => this.get(keyOf(name))).find(Boolean);
  }

  /** For a switch whose other values are harmless: any of them is off. */
  isOn(name: string): boolean {
    return /^(?:true|yes|on|1|strict|mandatory)$/i.test(this.text(name) ?? '');
  }

  flag(name: string): boolean | undefined {
    const value = this.text(name);
    if (value === undefined) return undefined;
    if (/^(?:false|no|off|0)$/i.test(value)) return false;
    return /^(?:true|yes|on|1)$/i.test(value) || badConfig(`"${name}" in the URL must be true or false.`);
  }
}

export function queryPairs(query: string): UrlParameters {
  const pairs = new UrlParameters();
  for (const pair of query.split('&')) {
    const [name, value] = cut(pair, pair.indexOf('='));
    const key = keyOf(unescaped(name.replaceAll('+', '')));
    pairs.set(key, unescaped(withSpaces(key, value)));
  }
  return pairs;
}

/** Reads `name=value;…`, where a value may stand in braces or quotes, with the closing one doubled inside. */
export function adoPairs(text: string): UrlParameters {
  const pairs = new UrlParameters();
  const pair =
    /[\s;]*([^=;\s][^=;]*)=\s*(?:\{((?:[^}]|\}\})*)\}|"((?:[^"]|"")*)"|'((?:[^']|'')*)'|(?![{"'\s])([^;]*))\s*(?:;|$)/y;
  let end = 0;
  for (let match = pair.exec(text); match; match = pair.exec(text)) {
    const [, name = '', braced, double, single, bare = ''] = match;
    pairs.set(
      keyOf(name),
      braced?.replaceAll('}}', '}') ?? double?.replaceAll('""', '"') ?? single?.replaceAll("''", "'") ?? bare.trim(),
    );
    end = pair.lastIndex;
  }
  if (/[^\s;]/.test(text.slice(end)))
    badConfig('The connection string is not a list of name=value pairs; put a value that contains ";" in {braces}.');
  return pairs;
}
