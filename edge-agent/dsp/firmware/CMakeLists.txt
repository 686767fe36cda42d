# Firmware takes the sources. This builds the same codec for the agent.
function(evenphase_strict_c name)
  set_target_properties(${name} PROPERTIES C_STANDARD 99 C_STANDARD_REQUIRED ON C_EXTENSIONS OFF)
  target_compile_options(${name} PRIVATE -Wall -Wextra -Wpedantic -Wshadow -Wconversion -Wvla -Werror)
endfunction()

add_library(evenphase_dsp_codec STATIC evp_link.c)
add_library(evenphase::dsp_codec ALIAS evenphase_dsp_codec)
set_target_properties(evenphase_dsp_codec PROPERTIES EVENPHASE_LAYER plain)
evenphase_strict_c(evenphase_dsp_codec)
