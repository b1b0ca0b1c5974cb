import { Command, CommanderError } from 'commander';
import manifest from '../../package.json' with { type: 'json' };
import { describeFailure, exitCodeOf, forEach } from './databases.js';
import { withDiffOptions } from './diff-options.js';
import { check, diagram, generate, wholeNumber } from './generate.js';
import { init } from './init.js';
import { addMigrateCommands } from './migrate.js';
import { clearProgress, complain, redacted } from './output.js';
import {
  type CommandOptions,
  collect,
  notEmpty,
  openProjects,
  type Project,
  withCommonOptions,
  withNameOption,
  withScopeFlags,
  withShapeFlags,
} from './project.js';
import { watch } from './watch.js';

async function generateOrWatch(given: CommandOptions & { watch?: boolean }): Promise<void> {
  const projects = await openProjects(given);
  const optionsFor = ({ config }: Project): CommandOptions => ({
    ...given,
    offline: given.offline ?? (given.url === undefined && config.offline === true),
  });
  if (given.watch ?? projects.some(({ config }) => config.watch)) await watch(projects, given, optionsFor);
  else await forEach(projects, (project) => generate(project, optionsFor(project)));
}

function createProgram(): Command {
  const program = new Command('tablewright')
    .description('Generates typed entities and query builders from a live database.')
    .version(manifest.version)
    .exitOverride()
    .showHelpAfterError('Add --help to see the commands and flags.')
    .configureOutput({ outputError: (text, write) => write(redacted(text)) });
  const command = (name: string, description: string): Command =>
    withCommonOptions(program.command(name).description(description));

  command('init', 'write a commented tablewright.config.ts').action(init);
  withShapeFlags(withScopeFlags(command('generate', 'write the code for a database, and list what has changed')))
    .option('--drop-rules', 'continue even if tables lose rules that they had in the last run')
    .option('--watch', 'keep running, and regenerate after each change')
    .option('--no-watch', 'run once, even if the config sets watch')
    .action(generateOrWatch);
  withShapeFlags(withScopeFlags(command('check', 'exit with 1 if the code differs from the database'))).action(check);
  addMigrateCommands(program);
  withDiffOptions(withNameOption(command('diff', 'print the SQL between two schemas, and exit with 1 if they differ')))
    .requiredOption('--from <source>', 'a URL, or a .sql script', notEmpty)
    .requiredOption('--to <target>', 'a URL, or a .sql script', notEmpty)
    .action(async (options) => (await import('./diff.js')).diff(options));
  withScopeFlags(command('diagram', 'print a Mermaid ER diagram'))
    .option('--table <names>', 'only these tables and their neighbours', collect)
    .option('--depth <number>', 'how many foreign keys to follow from --table (default: 1)', wholeNumber)
    .action(diagram);
  return program;
}

/** Runs the command, and gives its exit code. */
export async function run(args: readonly string[]): Promise<number> {
  try {
    await createProgram().parseAsync(args, { from: 'user' });
    return 0;
  } catch (error) {
    if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : 2;
    complain(describeFailure(error));
    return exitCodeOf(error);
  } finally {
    clearProgress();
  }
}
