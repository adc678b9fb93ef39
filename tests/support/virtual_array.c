/* An ALSA plugin that PortAudio lists and opens like a sound card. See virtual_array.py. */

#include <alsa/asoundlib.h>
#include <alsa/pcm_external.h>
#include <stdint.h>
#include <sys/mman.h>
#include <sys/timerfd.h>

typedef struct {
    snd_pcm_ioplug_t io;
    char unplug_path[4096];
    long rate, gone;
    const float *samples; /* an input's loop */
    size_t sample_bytes;
    int played;                 /* an output's file */
    int64_t first_start, start; /* clock readings, in frames */
    uint64_t moved;             /* frames since `start` */
    snd_pcm_uframes_t avail_min;
} device;

static int is_input(snd_pcm_ioplug_t *io) { return io->stream == SND_PCM_STREAM_CAPTURE; }

static int64_t now(device *d) {
    struct timespec t;
    clock_gettime(CLOCK_MONOTONIC, &t);
    return (int64_t)t.tv_sec * d->rate + (int64_t)t.tv_nsec * d->rate / 1000000000;
}

/* A stream that has been unplugged stays dead, as a real one does. */
static int gone(snd_pcm_ioplug_t *io) {
    device *d = io->private_data;
    if (d->gone || access(d->unplug_path, F_OK) == 0) {
        d->gone = 1;
        snd_pcm_ioplug_set_state(io, SND_PCM_STATE_DISCONNECTED);
    }
    return d->gone;
}

/* Move frames between the ring buffer and the file, in whole periods, up to the present. */
static snd_pcm_sframes_t pointer(snd_pcm_ioplug_t *io) {
    device *d = io->private_data;
    if (gone(io) || (io->state != SND_PCM_STATE_RUNNING && io->state != SND_PCM_STATE_DRAINING)) return d->moved;
    uint64_t due = (now(d) - d->start) / io->period_size * io->period_size;
    uint64_t limit = io->appl_ptr + (is_input(io) ? io->buffer_size : 0);
    size_t frame_bytes = io->channels * sizeof(float);
    float *ring = snd_pcm_ioplug_mmap_areas(io)->addr, heard[1024];
    while (d->moved < due && d->moved < limit) {
        size_t count = 0;
        for (; count < 1024 && d->moved < due && d->moved < limit; count++, d->moved++) {
            float *frame = ring + d->moved % io->buffer_size * io->channels;
            if (is_input(io)) {
                uint64_t index = (d->start - d->first_start + d->moved) % (d->sample_bytes / frame_bytes);
                memcpy(frame, d->samples + index * io->channels, frame_bytes);
            }
            heard[count] = frame[0];
        }
        if (!is_input(io) && write(d->played, heard, count * sizeof(float)) < 0) return -EIO;
    }
    return due > limit ? -EPIPE : (snd_pcm_sframes_t)d->moved;
}

static int tick_every_period(snd_pcm_ioplug_t *io) {
    int64_t ns = io->period_size * 1000000000LL / io->rate + 1;
    struct timespec t = {ns / 1000000000, ns % 1000000000};
    return timerfd_settime(io->poll_fd, 0, &(struct itimerspec){t, t}, NULL);
}

static int prepare(snd_pcm_ioplug_t *io) {
    ((device *)io->private_data)->moved = 0;
    return gone(io) ? -ENODEV : tick_every_period(io);
}

static int start(snd_pcm_ioplug_t *io) {
    device *d = io->private_data;
    if (gone(io)) return -ENODEV;
    d->start = now(d);
    if (!d->first_start) {
        char path[4200];
        d->first_start = d->start;
        snprintf(path, sizeof path, "%s.started", d->unplug_path);
        FILE *file = fopen(path, "w");
        if (!file) return -EIO;
        fprintf(file, "%.6f\n", (double)d->start / d->rate);
        fclose(file);
    }
    return tick_every_period(io);
}

static int stop(snd_pcm_ioplug_t *io) { return 0; }

static int sw_params(snd_pcm_ioplug_t *io, snd_pcm_sw_params_t *params) {
    return snd_pcm_sw_params_get_avail_min(params, &((device *)io->private_data)->avail_min);
}

static int poll_revents(snd_pcm_ioplug_t *io, struct pollfd *fds, unsigned count, unsigned short *revents) {
    device *d = io->private_data;
    uint64_t ticks;
    if (gone(io)) { /* The timer stays unread, so every poll returns at once. */
        *revents = POLLERR | POLLNVAL;
        return 0;
    }
    if (read(io->poll_fd, &ticks, sizeof ticks) < 0 && errno != EAGAIN) return -errno;
    snd_pcm_sframes_t avail = snd_pcm_avail_update(io->pcm);
    *revents = avail < 0 ? POLLERR : (snd_pcm_uframes_t)avail < d->avail_min ? 0 : is_input(io) ? POLLIN : POLLOUT;
    return 0;
}

static int release(snd_pcm_ioplug_t *io) {
    device *d = io->private_data;
    if (is_input(io)) munmap((void *)d->samples, d->sample_bytes);
    else close(d->played);
    close(io->poll_fd);
    free(d);
    return 0;
}

static const snd_pcm_ioplug_callback_t callbacks = {
    .start = start, .stop = stop, .pointer = pointer, .prepare = prepare,
    .sw_params = sw_params, .poll_revents = poll_revents, .close = release};

static const char *text(snd_config_t *conf, const char *key) {
    snd_config_t *node;
    const char *value;
    return snd_config_search(conf, key, &node) || snd_config_get_string(node, &value) ? NULL : value;
}

static void offer(snd_pcm_ioplug_t *io, unsigned rate, unsigned channels) {
    unsigned accesses[] = {SND_PCM_ACCESS_MMAP_INTERLEAVED, SND_PCM_ACCESS_RW_INTERLEAVED};
    unsigned format = SND_PCM_FORMAT_FLOAT_LE, frame_bytes = channels * sizeof(float);
    snd_pcm_ioplug_set_param_list(io, SND_PCM_IOPLUG_HW_ACCESS, 2, accesses);
    snd_pcm_ioplug_set_param_list(io, SND_PCM_IOPLUG_HW_FORMAT, 1, &format);
    snd_pcm_ioplug_set_param_minmax(io, SND_PCM_IOPLUG_HW_CHANNELS, is_input(io) ? channels : 1, channels);
    snd_pcm_ioplug_set_param_minmax(io, SND_PCM_IOPLUG_HW_RATE, rate, rate);
    snd_pcm_ioplug_set_param_minmax(io, SND_PCM_IOPLUG_HW_PERIODS, 2, 1024);
    snd_pcm_ioplug_set_param_minmax(io, SND_PCM_IOPLUG_HW_PERIOD_BYTES, 32 * frame_bytes, rate * frame_bytes);
    snd_pcm_ioplug_set_param_minmax(io, SND_PCM_IOPLUG_HW_BUFFER_BYTES, 64 * frame_bytes, 4 * rate * frame_bytes);
}

SND_PCM_PLUGIN_DEFINE_FUNC(virtualarray) {
    int input = stream == SND_PCM_STREAM_CAPTURE;
    const char *path = text(conf, input ? "input" : "output"), *unplug_path = text(conf, "unplug");
    if (!path) return -ENOENT;
    if (access(unplug_path, F_OK) == 0) return -ENODEV;
    int file = open(path, O_CLOEXEC | (input ? O_RDONLY : O_WRONLY | O_APPEND));
    if (file < 0) return -errno;
    device *d = calloc(1, sizeof *d);
    snprintf(d->unplug_path, sizeof d->unplug_path, "%s", unplug_path);
    d->rate = atol(text(conf, "rate"));
    d->played = file;
    if (input) {
        d->sample_bytes = lseek(file, 0, SEEK_END);
        d->samples = mmap(NULL, d->sample_bytes, PROT_READ, MAP_PRIVATE | MAP_POPULATE, file, 0);
        close(file);
    }
    d->io = (snd_pcm_ioplug_t){
        .version = SND_PCM_IOPLUG_VERSION, .name = "virtual array", .flags = SND_PCM_IOPLUG_FLAG_BOUNDARY_WA,
        .mmap_rw = 1, .poll_fd = timerfd_create(CLOCK_MONOTONIC, TFD_NONBLOCK | TFD_CLOEXEC), .poll_events = POLLIN,
        .callback = &callbacks, .private_data = d};
    int error = snd_pcm_ioplug_create(&d->io, name, stream, mode);
    if (error < 0) {
        release(&d->io);
        return error;
    }
    offer(&d->io, d->rate, atol(text(conf, "channels")));
    *pcmp = d->io.pcm;
    return 0;
}
SND_PCM_PLUGIN_SYMBOL(virtualarray);
