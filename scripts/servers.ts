// Keeps throw-away servers running until it is interrupted, so that repeated test runs need not start their own.
// It prints the variables that point the tests at them.
import { findServer, serverKinds, startServer, urlVariable } from '../test/support/servers.js';

for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => process.exit());

await Promise.all(
  serverKinds.map(async (kind) => {
    if (findServer(kind)) console.log(`export ${urlVariable(kind)}=${(await startServer(kind)).url}`);
    else console.error(`No ${kind} server is installed. Run scripts/install-servers.sh.`);
  }),
);
