import { notFound, quote } from '../../base/errors.js';
import type { IdentityService } from '../identity/service.js';
import { decodeBase64, unpaddedBase64 } from '../signing/signed-json.js';
import {
  apiUrl,
  requesterOf,
  requireSelf,
  wholeBody,
  type IdentityHandlers,
  type Twin,
} from './identity-wire.js';

/** A plus sign that was not escaped in the query has become a space. */
const keyIn = (text: string): Buffer | undefined => decodeBase64(text.replaceAll(' ', '+'), 32);

export function inviteRoutes(service: IdentityService): IdentityHandlers {
  const { invites, keys } = service;

  const storeInvite: Twin<'identityV2StoreInvite'> = async (call) => {
    const { room_id: roomId, ...input } = call.input;
    requireSelf(call, 'sender', input.sender);
    const stored = await invites.store({ ...input, roomId, fields: wholeBody(call) }, requesterOf(call));
    const api = apiUrl(service, call.req);
    const public_key = unpaddedBase64(stored.serverKey);
    const public_keys = [
      { public_key, key_validity_url: `${api}/pubkey/isvalid` },
      {
        public_key: unpaddedBase64(stored.ephemeralKey),
        key_validity_url: `${api}/pubkey/ephemeral/isvalid`,
      },
    ];
    return { json: { token: stored.token, public_key, public_keys, display_name: stored.displayName } };
  };

  const signInvite: Twin<'identityV2SignInvite'> = async ({ input }) => ({
    json: await invites.signAcceptance(input.token, input.mxid, input.private_key),
  });

  const publicKey: Twin<'identityV2PublicKey'> = async ({ input: { keyId } }) => {
    const key = await keys.publicKey(keyId);
    if (!key) throw notFound('M_NOT_FOUND', `This server has no key ${quote(keyId)}.`);
    return { json: { public_key: unpaddedBase64(key) } };
  };

  const keyIsValid: Twin<'identityV2KeyIsValid'> = async ({ input }) => {
    const asked = keyIn(input.public_key);
    return { json: { valid: (await keys.valid()).some(({ key }) => asked?.equals(key.publicKey)) } };
  };

  const ephemeralKeyIsValid: Twin<'identityV2EphemeralKeyIsValid'> = async ({ input }) => {
    const asked = keyIn(input.public_key);
    return { json: { valid: asked !== undefined && (await invites.isEphemeralKey(asked)) } };
  };

  return {
    identityV1StoreInvite: storeInvite,
    identityV2StoreInvite: storeInvite,
    identityV1SignInvite: signInvite,
    identityV2SignInvite: signInvite,
    identityV1PublicKey: publicKey,
    identityV2PublicKey: publicKey,
    identityV1KeyIsValid: keyIsValid,
    identityV2KeyIsValid: keyIsValid,
    identityV1EphemeralKeyIsValid: ephemeralKeyIsValid,
    identityV2EphemeralKeyIsValid: ephemeralKeyIsValid,
  };
}
