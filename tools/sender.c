/* An example radar for firmware authors, written from docs/integrator/wire.md alone.
 *
 *   cc -O2 -o sender tools/sender.c
 *   ./sender SAMPLES INTERVAL_NS SPACING_M SEPARATION_M udp 127.0.0.1 5600 < line.rd3
 *   ./sender SAMPLES INTERVAL_NS SPACING_M SEPARATION_M stream < line.rd3 > /dev/ttyUSB0
 *
 * Traces come on standard input as little-endian 16-bit samples. All above `transmit` needs no operating
 * system and no heap.
 */
#define _POSIX_C_SOURCE 200809L

#include <arpa/inet.h>
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <time.h>
#include <unistd.h>

enum { LINE = 1, SCAN = 2, END = 3, MARK = 5, HEARTBEAT = 6 };
enum { HEADER_BYTES = 16, MAX_FRAME_BYTES = 1472, MAX_SAMPLES = 32768, SAMPLES_PER_FRAME = 713 };

static void transmit(const uint8_t *bytes, size_t count);

static uint32_t session; /* must differ at each start */
static uint32_t sequence;
static uint16_t line = 1;
static int on_stream; /* serial or TCP, not UDP */

static uint8_t frame[MAX_FRAME_BYTES];
static size_t length;

static void put(uint64_t value, int bytes) {
    for (int i = 0; i < bytes; i++) frame[length++] = (uint8_t)(value >> 8 * i);
}

static void put_f64(double value) {
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    put(bits, 8);
}

static uint32_t crc32(const uint8_t *bytes, size_t count) {
    uint32_t crc = 0xFFFFFFFF;
    while (count--) {
        crc ^= *bytes++;
        for (int bit = 0; bit < 8; bit++) crc = crc >> 1 ^ (crc & 1 ? 0xEDB88320 : 0);
    }
    return ~crc;
}

/* COBS: each run of up to 254 bytes that are not zero follows a byte that gives its length plus one. */
static void transmit_coded(void) {
    static uint8_t coded[MAX_FRAME_BYTES + MAX_FRAME_BYTES / 254 + 3];
    size_t code = 1, end = 2;
    for (size_t i = 0; i < length; i++) {
        if (frame[i]) coded[end++] = frame[i];
        if (!frame[i] || end - code == 255) {
            coded[code] = (uint8_t)(end - code);
            code = end++;
        }
    }
    coded[code] = (uint8_t)(end - code);
    coded[0] = coded[end++] = 0;
    transmit(coded, end);
}

static void begin_frame(uint8_t kind) {
    length = 0;
    put('D', 1);
    put('T', 1);
    put(1, 1); /* version */
    put(kind, 1);
    put(session, 4);
    put(sequence++, 4);
    put(line, 2);
    put(0, 2); /* the payload's length, once known */
}

static void end_frame(void) {
    frame[14] = (uint8_t)(length - HEADER_BYTES);
    frame[15] = (uint8_t)((length - HEADER_BYTES) >> 8);
    put(crc32(frame, length), 4);
    if (on_stream)
        transmit_coded();
    else
        transmit(frame, length);
}

/* Call it before the first scan, and then at least twice a second, moving or not. */
static void send_beat(uint16_t samples, double interval_ns, double spacing_m, double separation_m) {
    begin_frame(LINE);
    put_f64(spacing_m);
    put(1, 1); /* channels */
    put(0, 1); /* the first channel in this frame */
    put(samples, 2);
    put_f64(interval_ns);
    put_f64(separation_m);
    put_f64(NAN); /* height */
    put_f64(NAN); /* nominal frequency */
    put_f64(NAN); /* cross-track offset */
    end_frame();
    begin_frame(HEARTBEAT);
    end_frame();
}

static void send_scan(uint32_t trace, const int16_t *values, uint16_t samples) {
    for (unsigned first = 0; first < samples; first += SAMPLES_PER_FRAME) {
        begin_frame(SCAN);
        put(trace, 4);
        put(0, 1); /* channel */
        put(1, 1); /* i16 */
        put(samples, 2);
        put(first, 2);
        put(UINT64_MAX, 8); /* no time */
        put_f64(NAN);       /* no odometer: the wheel triggers each trace */
        for (unsigned i = first; i < samples && i < first + SAMPLES_PER_FRAME; i++) put((uint16_t)values[i], 2);
        end_frame();
    }
}

static void send_mark(const char *note) {
    begin_frame(MARK);
    while (*note) put((uint8_t)*note++, 1);
    end_frame();
}

static void send_end(uint32_t traces) {
    for (int repeat = 0; repeat < 3; repeat++) {
        begin_frame(END);
        put(traces, 4);
        put(1, 1); /* the last line */
        end_frame();
    }
}

/* The rest stands in for the hardware. */

static int udp;
static struct sockaddr_in daemon_address;

static void transmit(const uint8_t *bytes, size_t count) {
    int sent = on_stream ? fwrite(bytes, count, 1, stdout) == 1 && fflush(stdout) == 0
                         : sendto(udp, bytes, count, 0, (struct sockaddr *)&daemon_address, sizeof daemon_address) > 0;
    if (!sent) {
        perror("cannot send");
        exit(1);
    }
}

int main(int argc, char **argv) {
    on_stream = argc == 6 && strcmp(argv[5], "stream") == 0;
    int on_udp = argc == 8 && strcmp(argv[5], "udp") == 0 && inet_pton(AF_INET, argv[6], &daemon_address.sin_addr) == 1;
    int samples = on_stream || on_udp ? atoi(argv[1]) : 0;
    if (samples < 1 || samples > MAX_SAMPLES) {
        fprintf(stderr, "usage: sender SAMPLES INTERVAL_NS SPACING_M SEPARATION_M (udp IP PORT | stream) < traces\n");
        return 2;
    }
    if (on_udp) {
        udp = socket(AF_INET, SOCK_DGRAM, 0);
        daemon_address.sin_family = AF_INET;
        daemon_address.sin_port = htons((uint16_t)atoi(argv[7]));
    }
    session = (uint32_t)time(NULL) ^ (uint32_t)getpid() << 16;

    static uint8_t stored[2 * MAX_SAMPLES];
    static int16_t values[MAX_SAMPLES];
    const struct timespec period = {.tv_nsec = 2000000};
    uint32_t trace = 0;
    for (; fread(stored, 2 * (size_t)samples, 1, stdin) == 1; trace++) {
        for (int i = 0; i < samples; i++) values[i] = (int16_t)(stored[2 * i] | stored[2 * i + 1] << 8);
        if (trace % 100 == 0) send_beat((uint16_t)samples, atof(argv[2]), atof(argv[3]), atof(argv[4]));
        send_scan(trace, values, (uint16_t)samples);
        nanosleep(&period, NULL);
    }
    send_mark("end of the line");
    send_end(trace);
    return 0;
}
