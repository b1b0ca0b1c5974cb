import { badConfig, keyOf, type UrlParameters } from '../../session/connect/url-parameters.js';
import type { SettingsConnection } from './settings.js';

const roles: Readonly<Record<string, readonly [sql: string, otherwise: string]>> = {
  readwrite: [`current_setting('transaction_read_only') = 'off'`, 'read-only'],
  readonly: [`current_setting('transaction_read_only') = 'on'`, 'not read-only'],
  primary: ['NOT pg_is_in_recovery()', 'a standby'],
  standby: ['pg_is_in_recovery()', 'not a standby'],
};

/** The check of a new connection that `target_session_attrs`, or JDBC's `targetServerType`, asks for. */
export function roleCheck(
  parameters: UrlParameters | undefined,
): ((on: SettingsConnection) => Promise<void>) | undefined {
  const wanted = keyOf(parameters?.text('target_session_attrs', 'targetServerType') ?? 'any');
  if (/^(?:any$|prefer)/.test(wanted)) return undefined;
  const role = wanted.replace(/^master$/, 'primary').replace(/^(?:secondary|slave)$/, 'standby');
  const [sql, otherwise] = Object.hasOwn(roles, role)
    ? (roles[role] as readonly [string, string])
    : badConfig('target_session_attrs must be any, read-write, read-only, primary, standby or prefer-standby.');
  return async (connection) => {
    if ((await connection.query(`SELECT ${sql}`))[0]?.[0] === 't') return;
    throw new Error(`the server is ${otherwise}, which target_session_attrs does not allow. Check the host.`);
  };
}
