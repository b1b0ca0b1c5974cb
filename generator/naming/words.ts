import pluralize from 'pluralize';
import { isIdentifier } from '../../templates/text.js';

export type Style = 'snake' | 'camel' | 'pascal' | 'upper';

const boundary =
  /[\s_-]+|(?<=[\p{Ll}\d])(?=\p{Lu}\p{Ll})|(?<=\p{Ll}\d*)(?=\p{Lu})|(?<=\p{Lu})(?=\p{Lu}(?!s(?!\p{Ll}))\p{Ll})/u;

/** The words of a name in any style, in lower case. */
export function wordsOf(name: string): string[] {
  return name
    .split(boundary)
    .filter(Boolean)
    .map((word) => word.replaceAll('İ', 'i').toLowerCase());
}

function capitalized(word: string): string {
  return word.replace(/^./u, (first) => first.toUpperCase());
}

export function written(words: readonly string[], style: Style): string {
  if (style === 'snake') return words.join('_');
  if (style === 'upper') return words.join('_').toUpperCase();
  return words.map((word, at) => (at > 0 || style === 'pascal' ? capitalized(word) : word)).join('');
}

/** The style that a name shows; undefined for one like `id` or `ID`, which several would give. */
export function styleOf(name: string): Style | undefined {
  if (!/\p{Lu}/u.test(name)) return /[^_]_[^_]/.test(name) ? 'snake' : undefined;
  if (!/\p{Ll}/u.test(name)) return name.length > 3 ? 'upper' : undefined;
  return /^_*\p{Lu}/u.test(name) ? 'pascal' : 'camel';
}

/** Leading underscores stay, and so do names like `__proto__`. */
export function camelCase(name: string): string {
  const [underscores = ''] = /^_*/.exec(name) ?? [];
  const words = wordsOf(name);
  return words.length === 0 || (underscores && name.endsWith('_')) ? name : underscores + written(words, 'camel');
}

/** Words that the inflector would turn into something that nobody calls a row. */
const invariable = /^(.*data|.*media|gps|dns|sms|cms|ios|os|tls|https|aws|pos|sys|axis|basis|chaos|ethos)$/;

/** Nouns with a regular plural, one of whose forms the inflector gets wrong: `cooky`, `nich`, `skuses`, `canva`. */
const regular =
  `abdomen agenda avalanche base bias brownie cache calorie canvas cookie cpu die doi excuse freebie fuse gpu
  guru haiku headache hoodie leave lens mou newbie niche omen ou pdu poi premise psyche quiche regimen roi rookie selfie
  sku smoothie sortie specimen talisman tax tranche uri vcpu virus`.split(/\s+/);
const plurals = new Map(regular.map((word) => [word, word + (/[sx]$/.test(word) ? 'es' : 's')]));
const singulars = new Map([...plurals].map(([one, many]) => [many, one]));

/** Inflects the last word. The inflector is slow, and a schema repeats its words. */
function inflector(inflect: (word: string) => string): (words: readonly string[]) => string[] {
  const known = new Map<string, string>();
  return (words) => {
    const last = words.at(-1) ?? '';
    if (!/^[a-z]+$/.test(last) || invariable.test(last)) return [...words];
    if (!known.has(last)) known.set(last, inflect(last) || last);
    return words.with(-1, known.get(last) ?? last);
  };
}

export const singular = inflector(
  (word) => singulars.get(word) ?? (plurals.has(word) ? word : pluralize.singular(word)),
);
export const plural = inflector((word) => plurals.get(word) ?? (singulars.has(word) ? word : pluralize.plural(word)));

/** The words of a name that can be part of an identifier. */
export function identifierWords(name: string): string[] {
  const fits = (char: string): boolean => isIdentifier(`_${char}${char.toUpperCase()}${char.toLowerCase()}`);
  return wordsOf(name.normalize().replace(/[^\w\s]/gu, (char) => (char !== '$' && fits(char) ? char : ' ')));
}

/** Words as an identifier, which cannot start with a digit. */
export function identifier(words: readonly string[], style: Style): string {
  return written(words, style).replace(/^\d/, '_$&');
}

/** The words that JavaScript does not let a variable or parameter be called. */
export const keywords: readonly string[] =
  `arguments await break case catch class const continue debugger default delete
  do else enum eval export extends false finally for function if implements import in instanceof interface let new null
  package private protected public return static super switch this throw true try typeof undefined var void while with
  yield`.split(/\s+/);
