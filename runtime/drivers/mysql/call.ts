import { noFields } from '../../session/driver.js';
import type { RawResult } from '../../session/session.js';
import type { MysqlConnection } from './connection.js';

const parametersSql = `SELECT parameter_mode FROM information_schema.parameters
WHERE specific_schema = coalesce(?, database()) AND specific_name = ? AND routine_type = 'PROCEDURE' ORDER BY ordinal_position`;

export function backQuoted(name: string): string {
  return `\`${name.replaceAll('`', '``')}\``;
}

/** OUT parameters may be left out. Called with a placeholder for each, the server sends them as a last, typed result set. */
export async function callProcedure(
  connection: MysqlConnection,
  name: readonly string[],
  args: readonly unknown[],
): Promise<RawResult[]> {
  const parameters = await connection.query(parametersSql, [name.at(-2) ?? null, name.at(-1)]);
  const binds = [...args];
  if (args.length < parameters.length) {
    for (const [index, [mode]] of parameters.entries())
      if (mode === 'OUT' && index <= binds.length) binds.splice(index, 0, null);
  }
  const sql = `CALL ${name.map(backQuoted).join('.')}(${binds.map(() => '?').join(', ')})`;
  const results = await connection.results({ sql, binds, kind: 'raw' });
  return results.filter((result) => result.fields !== noFields);
}
