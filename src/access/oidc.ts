import { createRemoteJWKSet, errors, type JWTPayload, type JWTVerifyGetKey, jwtVerify } from 'jose';
import type { Logger } from 'pino';
import { z } from 'zod';
import { messageOf, unauthenticated, unavailable } from '../lib/errors.js';

export interface OidcSettings {
  issuer: string;
  audience: string;
}

const discovery = z.object({ issuer: z.string(), jwks_uri: z.url({ protocol: /^https?$/ }) });

// Never a shared-secret algorithm, under which a public key would pass for the secret.
const ALGORITHMS = ['RS256', 'RS384', 'RS512', 'PS256', 'PS384', 'PS512', 'ES256', 'ES384', 'ES512', 'EdDSA'];

/** These say that the issuer could not be asked, not that the token is bad. */
function isIssuerFault(error: unknown): boolean {
  if (!(error instanceof errors.JOSEError)) return true;
  return ['ERR_JOSE_GENERIC', 'ERR_JWKS_TIMEOUT', 'ERR_JWKS_INVALID'].includes(error.code);
}

export class TokenVerifier {
  #keys: Promise<JWTVerifyGetKey> | undefined;

  constructor(
    private readonly settings: OidcSettings,
    private readonly log: Logger,
  ) {}

  async verify(token: string): Promise<{ email: string; expiresAt: Date }> {
    const { email, email_verified: isVerified, exp = 0 } = await this.#claims(token);
    // Some issuers write the flag as a string.
    if (typeof email !== 'string' || (isVerified !== true && isVerified !== 'true')) {
      throw unauthenticated('The token has no verified email address.');
    }
    return { email, expiresAt: new Date(exp * 1000) };
  }

  async #claims(token: string): Promise<JWTPayload> {
    const keyFor: JWTVerifyGetKey = async (...args) => {
      this.#keys ??= this.#discover().catch((error: unknown) => {
        this.#keys = undefined;
        throw error;
      });
      return (await this.#keys)(...args);
    };
    try {
      const options = { ...this.settings, algorithms: ALGORITHMS, requiredClaims: ['exp'] };
      return (await jwtVerify(token, keyFor, options)).payload;
    } catch (error) {
      if (!isIssuerFault(error)) throw unauthenticated(`The token is not valid: ${messageOf(error)}.`);
      this.log.warn(`The keys of ${this.settings.issuer} cannot be read: ${messageOf(error)}`);
      throw unavailable('The sign-on service is not available. Try again shortly.');
    }
  }

  async #discover(): Promise<JWTVerifyGetKey> {
    const { issuer } = this.settings;
    const response = await fetch(`${issuer.replace(/\/$/, '')}/.well-known/openid-configuration`, {
      redirect: 'error',
      signal: AbortSignal.timeout(5000),
    });
    if (!response.ok) throw new Error(`discovery answered ${response.status}`);
    const found = discovery.parse(await response.json());
    if (found.issuer !== issuer) throw new Error(`it calls itself ${found.issuer}`);
    // An unknown key id fetches the set again, which is how a rotation is noticed; at most once a second.
    return createRemoteJWKSet(new URL(found.jwks_uri), { cooldownDuration: 1000 });
  }
}
