// These are code rather than files, so that they are in what the compiler emits.

export type MailKind = 'verification' | 'invite' | 'migration';

const plainMail = (subject: string, text: string): string => `Date: {{ date|safe }}
From: {{ from|safe }}
To: {{ to|safe }}
Message-ID: {{ messageid|safe }}
Subject: ${subject}
Auto-Submitted: auto-generated
MIME-Version: 1.0
Content-Type: text/plain; charset=UTF-8
Content-Transfer-Encoding: 8bit

${text}
`;

export const DEFAULT_MAILS: Record<MailKind, string> = {
  verification: plainMail(
    'Confirm your address on {{ server_name|safe }}',
    `Someone at {{ ipaddress|safe }} asked {{ server_name|safe }} to confirm that
{{ to|safe }} is theirs. If that was you, open this link within a day:

{{ link|safe }}

If your app asks for a code, enter {{ token|safe }}

If it was not you, leave the link alone: opening it would let that person put
your address on their account.`,
  ),

  invite: plainMail(
    '{{ subject_header_value|safe }}',
    `You are invited to a Matrix {{ "space" if room_type == "m.space" else "room" }} {{ bracketed_room_name|safe }}
by {{ sender_display_name|safe }} {{ bracketed_verified_sender|safe }}

{% if sign_url %}To join, open this link:

{{ web_client_location|safe }}/#/room/{{ room_id|urlencode }}?email={{ to|urlencode }}&signurl={{ sign_url|urlencode }}

Or add{% else %}To join, add{% endif %} {{ to|safe }} to your account in any Matrix app, with
{{ identity_server_url|safe }} as its identity server, and the invite appears there.

If you do not want to join, there is nothing to do.`,
  ),

  migration: plainMail(
    'Your address was taken off an account on {{ server_name|safe }}',
    `On {{ server_name|safe }}, the address {{ to|safe }} no longer belongs to
this account:

{{ mxid|safe }}

It was removed, or confirmed for another account. If you did not want that,
add the address to your account again, and check who else can read your mail.`,
  ),
};

export const DEFAULT_PAGE = `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="light dark">
<title>Address validation</title>
<style>main { font: 1.1rem/1.5 system-ui, sans-serif; max-width: 32rem; margin: 4rem auto; padding: 0 1rem }</style>
<main>
<h1>Address validation</h1>
<p>%(message)s</p>
</main>
</html>
`;
