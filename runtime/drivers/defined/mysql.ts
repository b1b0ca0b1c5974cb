import { plainValue } from '../../codecs/table.js';
import { TablewrightError } from '../../core/errors.js';
import { mariadb, mysql } from '../../engines/mysql/index.js';
import { typeOfMysqlName } from '../../engines/mysql/procedures.js';
import { mysqlScript } from '../../engines/mysql/scripts.js';
import { badConfig } from '../../session/connect/url-parameters.js';
import type { ServerError } from '../../session/engine.js';
import { driverLabel } from './connection.js';
import type { DriverResult, DriverValue } from './contract.js';
import { limitedEngine } from './limited.js';
import { type LocalSettings, type ProtocolFor, plainStatement } from './protocol.js';

const DEADLOCK = '1213';

function exactBind(value: unknown): DriverValue {
  const bind = plainValue(value);
  return (Number.isSafeInteger(bind) ? BigInt(bind as number) : bind) as DriverValue;
}

function readError(cause: Error & { errno?: unknown; fatal?: unknown }): ServerError | undefined {
  const { errno, fatal } = cause;
  return typeof errno === 'number' && errno >= 1000 && !fatal ? { cause, code: String(errno) } : undefined;
}

/** MySQL has no settings for one transaction, so the driver's sessions must come in UTC. */
class ZoneCheck implements LocalSettings {
  fit: boolean | undefined;
  readonly asked = false;
  readonly onlyChecks = true;
  readonly statement = plainStatement("SELECT IF(@@time_zone = 'SYSTEM', @@system_time_zone, @@time_zone)");

  learn(result: DriverResult | undefined): void {
    const zone = String(result?.rows[0]?.[0]);
    if (!/^(?:UTC|\+00:00)$/.test(zone)) {
      throw new TablewrightError(
        'INVALID_CONFIG',
        `The driver's session is in the time zone "${zone}", which would shift TIMESTAMP values. Have it run SET time_zone = '+00:00' on each connection.`,
      );
    }
    this.fit = true;
  }
}

export const mysqlProtocol: ProtocolFor = (definition, { setup }) => {
  const label = driverLabel(definition);
  if (setup) badConfig(`${label} cannot have a "timeZone" or "sessionSettings". Remove them.`);
  if (definition.transaction || definition.batch)
    badConfig('On MySQL and MariaDB, a driver runs transactions as SQL. Give it reserve(), or only execute().');
  const check = new ZoneCheck();
  return {
    engine: limitedEngine(definition.engine === 'mariadb' ? mariadb : mysql, definition),
    script: mysqlScript,
    placeholder: () => '?',
    toBind: exactBind,
    fieldsOf:
      ({ names, types }) =>
      () =>
        names.map((name, at) => ({
          name,
          type: types?.[at] ? typeOfMysqlName(String(types[at]).toLowerCase()) : { type: 'any' },
        })),
    readError,
    stateAfter: ({ code }) => (code === DEADLOCK ? 'idle' : 'open'),
    settingsOf: () => check,
  };
};
