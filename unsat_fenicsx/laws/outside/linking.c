/* Open a routine's library, and give it what it expects of Abaqus. It follows helpers.c.

   The stand-ins go straight into that library's own table of imports. Exporting them instead would
   displace its own routines of the same names, and change how every other library stops. */

#include <dlfcn.h>
#include <link.h>
#include <setjmp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

static jmp_buf *way_out; /* set while a routine runs */

static void stop(void) {
    if (way_out) longjmp(*way_out, 1);
    exit(EXIT_FAILURE);
}

static const struct {
    const char *name;
    void *function;
} STAND_INS[] = {
    {"sinv_", sinv},
    {"sprinc_", sprinc},
    {"sprind_", sprind},
    {"rotsig_", rotsig},
    {"xit_", stop},
    {"exit", stop},
    {"_gfortran_exit_i4", stop},
    {"_gfortran_stop_string", stop},
    {"_gfortran_stop_numeric", stop},
    {"_gfortran_error_stop_string", stop},
    {"_gfortran_error_stop_numeric", stop},
};

static void *stand_in(const char *name) {
    for (size_t i = 0; i < sizeof STAND_INS / sizeof *STAND_INS; ++i)
        if (!strcmp(name, STAND_INS[i].name)) return STAND_INS[i].function;
    return NULL;
}

static size_t dynamic_entry(const struct link_map *map, long tag) {
    for (const ElfW(Dyn) *entry = map->l_ld; entry->d_tag != DT_NULL; ++entry)
        if (entry->d_tag == tag) return entry->d_un.d_val;
    return 0;
}

/* Some loaders leave these addresses relative to the library. */
static const void *dynamic_table(const struct link_map *map, long tag) {
    size_t address = dynamic_entry(map, tag);
    return (const void *)(address < map->l_addr ? map->l_addr + address : address);
}

/* Returns the library, and in `message` the functions that it lacks; or NULL, and the reason. */
void *open_library(const char *path, char *message, size_t room) {
    struct link_map *map;
    void *library = dlopen(path, RTLD_LAZY | RTLD_LOCAL);
    if (!library || dlinfo(library, RTLD_DI_LINKMAP, &map)) {
        snprintf(message, room, "%s", dlerror());
        return NULL;
    }
    const ElfW(Rela) *imports = dynamic_table(map, DT_JMPREL);
    const ElfW(Sym) *symbols = dynamic_table(map, DT_SYMTAB);
    const char *names = dynamic_table(map, DT_STRTAB);
    const size_t page = sysconf(_SC_PAGESIZE);
    for (size_t i = 0; i < dynamic_entry(map, DT_PLTRELSZ) / sizeof *imports; ++i) {
        const ElfW(Sym) *symbol = symbols + ELF64_R_SYM(imports[i].r_info);
        const char *name = names + symbol->st_name;
        if (symbol->st_shndx != SHN_UNDEF || ELF64_ST_BIND(symbol->st_info) != STB_GLOBAL) continue;
        void **slot = (void **)(map->l_addr + imports[i].r_offset);
        void *start_of_page = (void *)((size_t)slot / page * page);
        if (stand_in(name) && !mprotect(start_of_page, page, PROT_READ | PROT_WRITE))
            *slot = stand_in(name);
        else if (!dlsym(library, name) && !dlsym(RTLD_DEFAULT, name))
            snprintf(message + strlen(message), room - strlen(message), "%s ", name);
    }
    return library;
}

void *find_function(void *library, const char *name) { return dlsym(library, name); }
