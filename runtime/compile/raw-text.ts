import { InvalidQueryError } from '../core/errors.js';
import { isPlainObject, kindOf } from '../core/values.js';
import { scan } from '../sql/scanner.js';
import { value } from '../tree/expressions.js';
import type { Printer } from './printer.js';

const marks = /\?\??|::+|(?<![\w$]):([A-Za-z_]\w*)/g;

export function bindPlain(p: Printer, data: unknown, label: string): string {
  if (Array.isArray(data) && !p.syntax.inArray) {
    throw new InvalidQueryError(
      `${label} is a list, which only PostgreSQL supports. Use sql.join(), or JSON.stringify().`,
    );
  }
  return p.value(value(data, undefined, 'store', label));
}

/** Turns the `?` or `:name` placeholders of a user's SQL into the engine's own. */
export function printRawText(p: Printer, text: string, params: unknown): string {
  const list = Array.isArray(params) ? (params as unknown[]) : undefined;
  const named = isPlainObject(params) ? params : undefined;
  if (params !== undefined && !list && !named) {
    throw new InvalidQueryError(`raw() takes its parameters as a list or an object, not ${kindOf(params)}.`);
  }
  const pieces = [...scan(text, p.syntax.lexicalRules)];
  let used = 0;
  const printed = pieces.map(({ kind, text: code }, index) =>
    kind !== 'code'
      ? code
      : code.replace(marks, (mark, name: string | undefined, at: number) => {
          if (mark === '??') return '?';
          if (mark === '?') {
            const next = pieces[index + 1]?.text ?? '';
            if (p.syntax.isOperator && (!list || p.syntax.isOperator(code, at, next))) return mark;
            return list && ++used <= list.length
              ? bindPlain(p, list[used - 1], `Parameter ${used}`)
              : missing('each ?');
          }
          if (!name || !named) return mark;
          return Object.hasOwn(named, name) ? bindPlain(p, named[name], `The parameter :${name}`) : missing(`:${name}`);
        }),
  );
  if (list && used < list.length) {
    // Text without a `?` may use the engine's own numbered placeholders.
    if (used > 0 || !p.traits.numberedBinds || !/\$1|@p1/.test(text)) {
      throw new InvalidQueryError(`The SQL has ${used} placeholders, but ${list.length} parameters were passed.`);
    }
    for (const [index, data] of list.entries()) bindPlain(p, data, `Parameter ${index + 1}`);
  }
  return printed.join('');
}

function missing(what: string): never {
  throw new InvalidQueryError(
    `The SQL needs a parameter for ${what}. Pass a value, or write ?? for a literal question mark.`,
  );
}
