import type { ConnectionOptions, TLSSocket } from 'node:tls';
import type mssql from 'mssql';
import type { ConnectionConfig } from '../../session/connect/config.js';
import { overlaid } from '../../session/connect/url.js';
import { badConfig, keyOf, UrlParameters } from '../../session/connect/url-parameters.js';
import type { TediousClient } from './package.js';

const otherwise = 'or give "authentication" in driverOptions';

/** The part of the driver's config that says who logs in, and how. */
export function loginOf(config: ConnectionConfig): Partial<mssql.config> {
  const { user, driverOptions, parameters = new UrlParameters() } = config;
  // Each connection gets the function's answer in place of this.
  const password = typeof config.password === 'function' ? '?' : config.password;
  const [, domain = parameters.text('domain'), name = user] = /^(.+)\\(.+)$/.exec(user ?? '') ?? [];
  const usual = { user: name, password, domain };
  if (driverOptions?.authentication || driverOptions?.domain) return usual;
  const integrated = parameters.text('Integrated Security', 'Trusted_Connection');
  const scheme = parameters.text('authenticationScheme') ?? '';
  if (/kerberos/i.test(scheme) || (/^(?:true|yes|sspi|1)$/i.test(integrated ?? '') && !(domain && password))) {
    badConfig(
      `Integrated Security cannot log in as the process's Windows user. Pass DOMAIN\\user and a password, ${otherwise}.`,
    );
  }
  const kind = keyOf(parameters.text('Authentication', 'fedauth') ?? 'SqlPassword').replace(/^activedirectory/, '');
  const [clientId, tenantId] = [parameters.text('Client Id'), parameters.text('Tenant Id', 'Authority Id')];
  const entra = (type: string, options: object): Partial<mssql.config> =>
    ({ authentication: { type: `azure-active-directory-${type}`, options } }) as Partial<mssql.config>;
  const need = (value: string | undefined, what: string): string =>
    value ?? badConfig(`This kind of Authentication needs "${what}" in the connection string.`);
  switch (kind) {
    case 'sqlpassword':
    case 'notspecified':
      return usual;
    case 'default':
      return entra('default', { clientId: clientId ?? user });
    case 'msi':
    case 'managedidentity':
      return entra('msi-vm', { clientId: clientId ?? parameters.text('msiClientId') ?? user });
    case 'password':
      return entra('password', { userName: user, password, clientId: need(clientId, 'Client Id'), tenantId });
    case 'serviceprincipal': {
      const [id, tenant = tenantId] = need(clientId ?? user, 'User Id').split('@');
      const clientSecret = need(parameters.text('Client Secret') ?? password, 'Password');
      return entra('service-principal-secret', { clientId: id, clientSecret, tenantId: need(tenant, 'Tenant Id') });
    }
    default:
      return badConfig(
        `This kind of Authentication is not supported. Use Active Directory Default, Managed Identity, Service Principal or Password, ${otherwise}.`,
      );
  }
}

/** The driver's options for TLS, and for what else a connection string says about the login. */
export function loginOptions({ tls, parameters }: ConnectionConfig): mssql.IOptions {
  const { rejectUnauthorized = tls !== 'prefer', servername, ...context } = typeof tls === 'object' ? tls : {};
  const intent = keyOf(parameters?.text('ApplicationIntent') ?? 'ReadWrite');
  if (intent !== 'readonly' && intent !== 'readwrite') badConfig('ApplicationIntent must be ReadOnly or ReadWrite.');
  return overlaid<object>(
    {},
    {
      encrypt: tls !== false && (parameters?.text('encrypt')?.toLowerCase() === 'strict' ? 'strict' : true),
      trustServerCertificate: !rejectUnauthorized,
      cryptoCredentialsDetails: context,
      serverName: servername,
      readOnlyIntent: intent === 'readonly',
      multiSubnetFailover: parameters?.flag('MultiSubnetFailover'),
      appName: parameters?.text('Application Name', 'app'),
      workstationId: parameters?.text('Workstation Id', 'wsid'),
    },
  );
}

/** The driver logs in without TLS if the server says that it has none, and never calls `checkServerIdentity`. */
export function requireEncryptedLogin(
  client: TediousClient,
  { tls, host = 'localhost', driverOptions }: ConnectionConfig,
): void {
  const asked = (tls && tls !== 'prefer') || (driverOptions as Partial<mssql.config> | undefined)?.options?.encrypt;
  if (!asked || !client.config.options.encrypt) return;
  const {
    checkServerIdentity,
    servername = host,
    rejectUnauthorized,
  } = (typeof tls === 'object' ? tls : {}) as ConnectionOptions;
  const logIn = client.sendLogin7Packet.bind(client);
  let secured: TLSSocket | undefined;
  client.on('secure', (socket: TLSSocket) => {
    secured = socket;
  });
  // It runs again after a redirection, on another socket.
  client.sendLogin7Packet = () => {
    const socket = client.socket.encrypted ? client.socket : secured;
    secured = undefined;
    if (!socket) throw new Error('the server does not encrypt. To connect without TLS, add encrypt=false.');
    const failure = rejectUnauthorized !== false && checkServerIdentity?.(servername, socket.getPeerCertificate(true));
    if (failure) throw failure;
    logIn();
  };
}
