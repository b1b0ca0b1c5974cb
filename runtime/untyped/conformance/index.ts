import { sessionOf } from '../../database/database.js';
import { driverDefinitionOf } from '../../drivers/defined/contract.js';
import { engineOf } from '../../drivers/open.js';
import { conformanceSql } from '../../engines/conformance.js';
import type { ConnectSource } from '../../session/connect/options.js';
import { conformanceCases } from './cases.js';
import { connectTo, creationOf, removal } from './tables.js';

/** One test of a driver. */
export interface DriverTest {
  readonly name: string;
  /** Runs the test, and rejects if it fails. */
  run(): Promise<void>;
}

/**
 * Returns the tests that a driver must pass, for any test runner. Each test calls `open`, creates and drops the tables
 * `tw_test_parents` and `tw_test_children`, and closes the `db`. Run the tests one at a time.
 * @example for (const { name, run } of driverTests(() => myDriver(client))) test(name, run);
 */
export function driverTests(open: () => ConnectSource | PromiseLike<ConnectSource>): DriverTest[] {
  return Object.entries(conformanceCases).map(([name, check]) => ({
    name,
    async run() {
      const source = await open();
      const engine = engineOf(source);
      const db = connectTo(source, engine);
      try {
        for (const statement of creationOf(engine)) await db.raw(statement).execute();
        await check(db, sessionOf(db)?.sessionless !== 'batch', driverDefinitionOf(source), conformanceSql[engine]);
        for (const statement of removal) await db.raw(statement).execute();
      } finally {
        await db.close();
      }
    },
  }));
}
