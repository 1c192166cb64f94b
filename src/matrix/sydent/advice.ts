import type { SydentConfig } from './config.js';

/** The settings that make Cantus behave as this Sydent does. None holds a password. */
export function settingsLike(config: SydentConfig): Record<string, string> {
  const isOff = (name: string): boolean => (config.raw('general', name) ?? 'true').toLowerCase() !== 'true';
  const blocked = (list: string): string | undefined => {
    const lines = config.get('email', `email.third_party_invite_${list}_blocklist`);
    return lines?.includes(',') ? lines : lines?.replaceAll('\n', ',');
  };
  const from = config.get('email', 'email.from');
  const settings = {
    CANTUS_PUBLIC_URL: config.get('http', 'client_http_base'),
    CANTUS_MAIL_FROM: from?.includes('{hostname}') ? undefined : from,
    CANTUS_MATRIX_TERMS: config.pathOf('general', 'terms.path'),
    CANTUS_MATRIX_TEMPLATES: config.pathOf('general', 'templates.path', 'res'),
    CANTUS_MATRIX_DEFAULT_BRAND: config.get('general', 'brand.default'),
    CANTUS_MATRIX_WEB_CLIENT: config.get('email', 'email.default_web_client_location'),
    CANTUS_MATRIX_INVITE_SUBJECT: config.raw('email', 'email.invite.subject'),
    CANTUS_MATRIX_SPACE_INVITE_SUBJECT: config.raw('email', 'email.invite.subject_space'),
    CANTUS_MATRIX_IDENTITY_V1: isOff('enable_v1_access') ? 'off' : undefined,
    CANTUS_MATRIX_ALLOWED_HOMESERVERS: config.get('general', 'homeserver_allow_list'),
    CANTUS_MATRIX_INVITE_BLOCKED_HOMESERVERS: blocked('homeserver'),
    CANTUS_MATRIX_INVITE_BLOCKED_ROOMS: blocked('room'),
    CANTUS_MATRIX_INVITE_BLOCKED_KEYWORDS: blocked('keyword'),
    CANTUS_SMS_TEMPLATE: config.get('sms', 'bodytemplate'),
  };
  return Object.fromEntries(
    Object.entries(settings).filter((entry): entry is [string, string] => !!entry[1]),
  );
}
