/* An IFD handler (version 3) for pcsc-lite that relays each call to vcard. It knows nothing of cards.
 *
 * vcard loads one copy for each reader. The device name lists, for each slot, three descriptors that pcscd has
 * inherited: "vcard:SOCKET:CHANGED:MISSED", and the same again for a second slot. ../frames.py is the other end.
 */

#include <errno.h>
#include <poll.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <sys/socket.h>
#include <unistd.h>

/* The types and numbers of ifdhandler.h on Linux, so that building needs no package but the compiler. */
typedef unsigned long DWORD;
typedef long RESPONSECODE;
typedef unsigned char UCHAR;
typedef struct {
    DWORD protocol, length;
} SCARD_IO_HEADER;

enum { IFD_SUCCESS = 0, IFD_ERROR_TAG = 600, IFD_COMMUNICATION_ERROR = 612 };
enum { IFD_ICC_NOT_PRESENT = 616, IFD_ERROR_INSUFFICIENT_BUFFER = 618 };
enum { TAG_IFD_STOP_POLLING_THREAD = 0x0FB2, TAG_IFD_POLLING_THREAD_WITH_TIMEOUT = 0x0FB3 };

enum call { WAITING, PRESENCE, POWER, PROTOCOL, TRANSMIT, CONTROL, GET_ATTRIBUTE };
enum { MAX_SLOTS = 2, MAX_ATR_SIZE = 33, GRACE_PERIOD_MS = 5000 };

struct request {
    uint32_t serial, call;
    uint64_t argument;
};

struct answer {
    uint32_t serial, result;
};

static struct slot {
    int socket;  /* one message a request or answer; its receive time-out is vcard's to set */
    int changed; /* vcard signals a card's coming or going */
    int missed;  /* we count the calls that timed out */
    int stopped; /* pcscd's client threads signal its polling thread */
    uint32_t serial;
    RESPONSECODE presence;
} slots[MAX_SLOTS];

/* Client threads ask for the presence too, but only what the polling thread has heard is shown to clients. */
static _Thread_local RESPONSECODE presence_heard;

static struct slot *slot_of(DWORD lun)
{
    return &slots[(lun & 0xFFFF) % MAX_SLOTS];
}

static int send_request(const struct slot *slot, struct request header, UCHAR *data, DWORD length)
{
    struct iovec parts[] = {{&header, sizeof header}, {data, length}};
    struct msghdr message = {.msg_iov = parts, .msg_iovlen = 2};
    ssize_t sent;
    do
        sent = sendmsg(slot->socket, &message, MSG_NOSIGNAL);
    while (sent < 0 && errno == EINTR);
    return sent >= 0;
}

/* pcscd holds the slot's lock, so one call at a time is under way. `length` may be null if there is no `room`. */
static RESPONSECODE relay(DWORD lun, enum call call, DWORD argument, UCHAR *data, DWORD data_length, UCHAR *buffer,
                          DWORD room, DWORD *length)
{
    struct slot *slot = slot_of(lun);
    struct answer header;
    struct iovec parts[] = {{&header, sizeof header}, {buffer, room}};
    if (length)
        *length = 0;
    if (!send_request(slot, (struct request){++slot->serial, call, argument}, data, data_length))
        return IFD_COMMUNICATION_ERROR;
    for (;;) {
        struct msghdr message = {.msg_iov = parts, .msg_iovlen = 2};
        ssize_t received = recvmsg(slot->socket, &message, 0);
        if (received < 0 && errno == EINTR)
            continue;
        if (received < 0 && errno == EAGAIN)
            eventfd_write(slot->missed, 1);
        if (received <= 0)
            return IFD_COMMUNICATION_ERROR;
        /* Anything else is a sign of life, or the late answer to a call that was given up. */
        if ((size_t)received >= sizeof header && header.serial == slot->serial) {
            if (message.msg_flags & MSG_TRUNC)
                return IFD_ERROR_INSUFFICIENT_BUFFER;
            if (length)
                *length = (DWORD)received - sizeof header;
            return (RESPONSECODE)header.result;
        }
    }
}

/* pcscd's polling thread comes here once it has told its clients what it heard. It holds no lock, so vcard sends no
 * answer, which another thread might take for its own. */
static RESPONSECODE await_change(DWORD lun, int timeout_ms)
{
    struct slot *slot = slot_of(lun);
    struct pollfd signals[] = {{slot->changed, POLLIN, 0}, {slot->stopped, POLLIN, 0}};
    eventfd_t count;
    /* When this wait ends, pcscd switches the idle card off. A stop that was meant for the last one must not end it. */
    if (timeout_ms <= GRACE_PERIOD_MS)
        eventfd_read(slot->stopped, &count);
    if (!send_request(slot, (struct request){0, WAITING, (uint64_t)presence_heard}, NULL, 0))
        return IFD_COMMUNICATION_ERROR;
    while (poll(signals, 2, timeout_ms) < 0)
        if (errno != EINTR)
            return IFD_COMMUNICATION_ERROR;
    eventfd_read(slot->changed, &count);
    eventfd_read(slot->stopped, &count);
    return IFD_SUCCESS;
}

static RESPONSECODE stop_waiting(DWORD lun)
{
    return eventfd_write(slot_of(lun)->stopped, 1) ? IFD_COMMUNICATION_ERROR : IFD_SUCCESS;
}

RESPONSECODE IFDHCreateChannelByName(DWORD lun, char *name)
{
    struct slot *slot = slot_of(lun);
    int *descriptors[] = {&slot->socket, &slot->changed, &slot->missed};
    char *rest = strchr(name, ':');
    for (DWORD field = 0; field < 3 * ((lun & 0xFFFF) + 1); field++) {
        if (!rest || *rest != ':')
            return IFD_COMMUNICATION_ERROR;
        *descriptors[field % 3] = (int)strtol(rest + 1, &rest, 10);
    }
    slot->presence = IFD_ICC_NOT_PRESENT;
    slot->stopped = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
    return slot->stopped < 0 ? IFD_COMMUNICATION_ERROR : IFD_SUCCESS;
}

RESPONSECODE IFDHCreateChannel(DWORD lun, DWORD channel)
{
    (void)lun, (void)channel;
    return IFD_COMMUNICATION_ERROR;
}

RESPONSECODE IFDHCloseChannel(DWORD lun)
{
    close(slot_of(lun)->stopped);
    return IFD_SUCCESS;
}

RESPONSECODE IFDHICCPresence(DWORD lun)
{
    struct slot *slot = slot_of(lun);
    RESPONSECODE result = relay(lun, PRESENCE, 0, NULL, 0, NULL, 0, NULL);
    /* pcscd would take an error for a broken reader, and then ask no more for ten minutes. */
    if (result != IFD_COMMUNICATION_ERROR)
        slot->presence = result;
    return presence_heard = slot->presence;
}

RESPONSECODE IFDHPowerICC(DWORD lun, DWORD action, UCHAR *atr, DWORD *length)
{
    return relay(lun, POWER, action, NULL, 0, atr, MAX_ATR_SIZE, length);
}

RESPONSECODE IFDHSetProtocolParameters(DWORD lun, DWORD protocol, UCHAR flags, UCHAR pts1, UCHAR pts2, UCHAR pts3)
{
    (void)flags, (void)pts1, (void)pts2, (void)pts3;
    return relay(lun, PROTOCOL, protocol, NULL, 0, NULL, 0, NULL);
}

RESPONSECODE IFDHTransmitToICC(DWORD lun, SCARD_IO_HEADER send_pci, UCHAR *command, DWORD command_length,
                               UCHAR *response, DWORD *length, SCARD_IO_HEADER *receive_pci)
{
    (void)receive_pci;
    return relay(lun, TRANSMIT, send_pci.protocol, command, command_length, response, *length, length);
}

RESPONSECODE IFDHControl(DWORD lun, DWORD code, UCHAR *input, DWORD input_length, UCHAR *output, DWORD room,
                         DWORD *length)
{
    return relay(lun, CONTROL, code, input, input_length, output, room, length);
}

static RESPONSECODE give_function(const void *address, DWORD *length, UCHAR *value)
{
    if (*length < sizeof(void (*)(void)))
        return IFD_ERROR_INSUFFICIENT_BUFFER;
    *length = sizeof(void (*)(void));
    memcpy(value, address, *length);
    return IFD_SUCCESS;
}

RESPONSECODE IFDHGetCapabilities(DWORD lun, DWORD tag, DWORD *length, UCHAR *value)
{
    static RESPONSECODE (*const wait)(DWORD, int) = await_change;
    static RESPONSECODE (*const stop)(DWORD) = stop_waiting;
    if (tag == TAG_IFD_POLLING_THREAD_WITH_TIMEOUT)
        return give_function(&wait, length, value);
    if (tag == TAG_IFD_STOP_POLLING_THREAD)
        return give_function(&stop, length, value);
    /* For a tag that we do not know pcscd may have a value itself, and then needs the room. */
    DWORD used;
    RESPONSECODE result = relay(lun, GET_ATTRIBUTE, tag, NULL, 0, value, *length, &used);
    if (result == IFD_SUCCESS)
        *length = used;
    return result;
}

/* pcscd calls this without the slot's lock, so a request from here could take another thread's answer. */
RESPONSECODE IFDHSetCapabilities(DWORD lun, DWORD tag, DWORD length, UCHAR *value)
{
    (void)lun, (void)tag, (void)length, (void)value;
    return IFD_ERROR_TAG;
}
