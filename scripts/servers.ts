// Keeps throw-away servers running until it is interrupted, so that repeated test runs need not start their own.
// It prints the variables that point the tests at them.
import { urlVariable, wantedLabels } from '../test/support/databases.js';
import { missingEngines, startEngines } from '../test/support/start-engines.js';

for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => process.exit());

process.env.TEST_ALL = '1';
const labels = wantedLabels();
for (const label of missingEngines(labels)) console.error(`No ${label} is installed. Run scripts/install-servers.sh.`);
await startEngines(labels);
for (const name of labels.map(urlVariable)) if (process.env[name]) console.log(`export ${name}='${process.env[name]}'`);
