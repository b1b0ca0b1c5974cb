import { toHex } from '../../codecs/bytes.js';
import { plainValue } from '../../codecs/table.js';
import { isBytes } from '../../core/values.js';
import { convertBinds } from '../../session/errors.js';
import type { Statement } from '../../session/session.js';
import { scan } from '../../sql/scanner.js';
import { mysqlCodecs } from './codecs.js';
import { mysqlLexicalRules } from './lexical-rules.js';

function literalOf(value: unknown): string {
  const bind = plainValue(value);
  // Without an exponent, a fraction would be a decimal.
  if (typeof bind === 'number' && !Number.isSafeInteger(bind)) return ` ${bind.toExponential()} `;
  // The connection's character set could turn another character into a backslash or a quote.
  if (typeof bind === 'string' && /[^ -~]/.test(bind)) return ` _utf8mb4 X'${toHex(new TextEncoder().encode(bind))}' `;
  return ` ${isBytes(bind) ? '_binary ' : ''}${mysqlCodecs.literal(bind, false)} `;
}

/** The statement with its binds as literals, for a server that prepares no more; undefined if they do not match up. */
export function withLiterals({ sql, binds }: Statement): string | undefined {
  const literals = convertBinds(binds, literalOf);
  let text = '';
  let used = 0;
  for (const piece of scan(sql, mysqlLexicalRules)) {
    // Where such a string ends depends on the server's mode.
    if (piece.kind === 'quoted' && /^(['"]).*\\\1/s.test(piece.text.replaceAll('\\\\', ''))) return undefined;
    text += piece.kind === 'code' ? piece.text.replaceAll('?', () => literals[used++] ?? '') : piece.text;
  }
  return used === literals.length ? text : undefined;
}
