import { ConnectionError } from '../../core/errors.js';
import { Extra } from '../../core/extra.js';
import { isError, kindOf } from '../../core/values.js';
import type { ConnectionConfig } from './config.js';

type PasswordFunction = Exclude<ConnectionConfig['password'], string | undefined>;

export function askingFor(password: PasswordFunction, config: ConnectionConfig): () => Promise<string> {
  const { description, host, port, user, connectTimeout = 10_000 } = config;
  const failure = `Cannot connect to ${description}: the "password" function`;
  return async () => {
    let token: unknown;
    let timer: ReturnType<typeof setTimeout> | undefined;
    try {
      const late = new Promise((_, reject) => {
        const reason = `it returned nothing within the connectTimeout of ${connectTimeout} ms.`;
        timer = setTimeout(() => reject(new Error(reason)), connectTimeout);
      });
      token = await Promise.race([password({ host, port, user }), late]);
    } catch (cause) {
      throw new ConnectionError(`${failure} failed${isError(cause) ? `: ${cause.message}` : '.'}`, { cause });
    } finally {
      clearTimeout(timer);
    }
    if (typeof token === 'string') return token;
    throw new ConnectionError(`${failure} must return a string, not ${kindOf(token)}.`);
  };
}

export const passwordCode = new Extra<typeof askingFor>('a function as "password"');

/** Asks for the password of one new connection; undefined unless the option is a function. */
export function passwordAsker(config: ConnectionConfig): (() => Promise<string>) | undefined {
  return typeof config.password === 'function' ? passwordCode.need()(config.password, config) : undefined;
}
